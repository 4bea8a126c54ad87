/** The groups of `Map.groupBy`, which Node 20 lacks. */
export function groupBy<T>(items: readonly T[], nameOf: (item: T) => string | number): T[][] {
  const groups = new Map<string | number, T[]>();
  for (const item of items) {
    const name = nameOf(item);
    if (!groups.get(name)?.push(item)) groups.set(name, [item]);
  }
  return [...groups.values()];
}

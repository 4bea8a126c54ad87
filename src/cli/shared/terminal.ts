// Results go to standard output, and everything else to standard error.

export function print(result: string): void {
  process.stdout.write(`${result}\n`);
}

export function note(text: string): void {
  process.stderr.write(`${text}\n`);
}

export function table(rows: readonly (readonly [string, string | number])[]): string {
  const width = Math.max(...rows.map(([label]) => label.length));
  return rows.map(([label, value]) => `${label.padEnd(width)}  ${value}`).join('\n');
}

export function duration(seconds: number): string {
  const whole = Math.round(seconds);
  if (whole < 60) return `${seconds < 10 ? seconds.toFixed(1) : whole} s`;
  if (whole < 3600) return `${Math.floor(whole / 60)} min ${whole % 60} s`;
  return `${Math.floor(whole / 3600)} h ${Math.floor((whole % 3600) / 60)} min`;
}

/**
 * Replaces control characters, because names and keys come from the data and could control the
 * terminal.
 */
export const printable = (text: unknown): string => `${text}`.replace(/\p{Cc}/gu, '?');

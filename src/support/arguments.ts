// Checks of arguments. An error names a value's type but never the value, which could be a
// password.
import { isBytes, ownView } from './bytes.js';
import { MakwaError } from './errors.js';

export function wrongType(name: string, wanted: string, value: unknown): MakwaError {
  const type = value === null ? 'null' : value instanceof Promise ? 'a promise' : typeof value;
  return new MakwaError('INVALID_ARGUMENT', `${name} must be ${wanted}, not ${type}`);
}

export function checkBytes(name: string, value: unknown): Uint8Array {
  if (!isBytes(value)) throw wrongType(name, 'a Uint8Array', value);
  return ownView(value);
}

export function checkString(name: string, value: unknown): string {
  if (typeof value !== 'string') throw wrongType(name, 'a string', value);
  return value;
}

export function checkBoolean(name: string, value: unknown): boolean {
  if (typeof value !== 'boolean') throw wrongType(name, 'a boolean', value);
  return value;
}

export function checkArray<T>(name: string, value: readonly T[]): readonly T[] {
  if (!Array.isArray(value)) throw wrongType(name, 'an array', value);
  return value;
}

export function checkFunction<F>(name: string, value: F): F {
  if (typeof value !== 'function') throw wrongType(name, 'a function', value);
  return value;
}

export function checkCallback<F>(name: string, value: F | undefined): F | undefined {
  return value === undefined ? value : checkFunction(name, value);
}

export function checkInteger(name: string, value: unknown, min: number, max: number): number {
  if (typeof value !== 'number') throw wrongType(name, 'a number', value);
  if (!Number.isInteger(value) || value < min || value > max) {
    const range = `a whole number from ${min} to ${max}`;
    throw new MakwaError('OUT_OF_RANGE', `${name} must be ${range}, not ${value}`);
  }
  return value;
}

export function checkChoice<T extends string>(
  name: string,
  value: unknown,
  choices: readonly T[],
): T {
  if (!choices.includes(value as T)) {
    throw new MakwaError('INVALID_ARGUMENT', `${name} must be one of ${choices.join(', ')}`);
  }
  return value as T;
}

/** Refuses unknown names, since a misspelt `workFactor` would otherwise weaken hashes unseen. */
export function checkOptions<T extends object>(
  name: string,
  options: T | undefined,
  known: readonly (keyof T & string)[],
): Partial<T> {
  if (options === undefined) return {};
  if (typeof options !== 'object' || options === null) throw wrongType(name, 'an object', options);
  for (const key of Object.keys(options)) {
    if (known.includes(key as keyof T & string)) continue;
    const hint = `the known ones are ${known.join(', ')}`;
    throw new MakwaError('INVALID_ARGUMENT', `unknown name "${key}" in ${name}; ${hint}`);
  }
  return options;
}

import { checkInteger } from '../support/arguments.js';
import { MakwaError } from '../support/errors.js';

/** The largest value of Java's int, in which the reference counts. */
export const MAX_WORK_FACTOR = 2 ** 31 - 1;
/** The most work that untrusted input can ask for, unless the caller sets another limit. */
export const DEFAULT_MAX_WORK_FACTOR = 2 ** 24;
/**
 * A proof's quotient takes w/8 bytes, which is 16 MiB at this limit. Its other memory does not grow
 * with w.
 */
export const MAX_PROVEN_WORK_FACTOR = 2 ** 27;

/** 2·2^d and 3·2^d for d up to 29, in rising order. */
export const ENCODABLE: readonly number[] = /* @__PURE__ */ Array.from(
  { length: 60 },
  (_, i) => (2 + (i % 2)) * 2 ** (i >> 1),
);

export function checkWorkFactor(value: unknown, name = 'workFactor'): number {
  return checkInteger(name, value, 0, MAX_WORK_FACTOR);
}

export function checkEncodable(value: unknown): number {
  const workFactor = checkWorkFactor(value);
  if (ENCODABLE.includes(workFactor)) return workFactor;
  const above = Math.max(1, ENCODABLE.findLastIndex((w) => w < workFactor) + 1);
  const nearest = ENCODABLE.slice(0, above + 1).slice(-2);
  throw new MakwaError(
    'WORK_FACTOR_NOT_ENCODABLE',
    `work factor ${workFactor} cannot be written in a string, which takes 2 or 3 times a power ` +
      `of two; the nearest are ${nearest.join(' and ')}`,
  );
}

export function checkAffordable(workFactor: number, maxWorkFactor: number): number {
  if (workFactor <= maxWorkFactor) return workFactor;
  const message = `work factor ${workFactor} is above the limit (maxWorkFactor) of ${maxWorkFactor}`;
  throw new MakwaError('WORK_FACTOR_TOO_HIGH', message);
}

/** The three digits of a stored string: 2 or 3, then d. */
export function encodeWorkFactor(workFactor: number): string {
  const rank = ENCODABLE.indexOf(checkEncodable(workFactor));
  return String(200 + 100 * (rank % 2) + (rank >> 1));
}

export function decodeWorkFactor(digits: string): number | undefined {
  if (!/^[23][0-2]\d$/.test(digits)) return undefined;
  return Number(digits[0]) * 2 ** Number(digits.slice(1));
}

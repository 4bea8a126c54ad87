import type { Password } from '../core/password.js';
import { MakwaError } from '../support/errors.js';

/**
 * Another password hash, as a hasher needs to know it to verify and to wrap its strings.
 *
 * @example
 * const saltedSha1: Scheme = {
 *   name: 'salted-sha1',
 *   settings: (stored) => /^(\w+:)[0-9a-f]{40}$/.exec(stored)?.[1],
 *   hash: (password, salt) => salt + sha1(salt + password),
 * };
 */
export interface Scheme {
  /** Stored in each wrapped string, so never change it: up to 32 of a-z, 0-9 and -. */
  readonly name: string;
  /** The salt and the cost, never the digest. Undefined for a string that is not of this kind. */
  settings(stored: string): string | undefined;
  /** The whole old hash, from the password as it was typed. */
  hash(password: Password, settings: string): Promise<string> | string;
  /** A string as `hash` would spell it, if there are several spellings. */
  canonical?(stored: string): string;
}

/**
 * The fields of `settings`, which come from a database and may be damaged.
 * @internal
 */
export function fieldsOf(pattern: RegExp, settings: string): string[] {
  const fields = pattern.exec(settings);
  if (fields) return fields.slice(1);
  throw new MakwaError(
    'MALFORMED_HASH',
    'the stored hash has settings that its scheme cannot read',
  );
}

/** @internal */
export function checkCost(what: string, cost: number, limit: number): number {
  if (cost <= limit) return cost;
  throw new MakwaError(
    'WORK_FACTOR_TOO_HIGH',
    `the stored hash's ${what} is above the limit of ${limit}`,
  );
}

/**
 * For functions that take only text.
 * @internal
 */
export function textOf(password: Password): string {
  if (typeof password === 'string') return password;
  try {
    return new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(password);
  } catch {
    throw new MakwaError('INVALID_PASSWORD', 'the password is bytes that are not text');
  }
}

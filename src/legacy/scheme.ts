import type { Password } from '../core/password.js';
import { decodeBase64 } from '../formats/base64.js';
import { checkInteger, checkOptions } from '../support/arguments.js';
import { MakwaError } from '../support/errors.js';
import { isPlainText } from './exactness.js';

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
  /**
   * False if another password would give the same hash, as past bcrypt's 72nd byte. Then this one
   * may not be the one that the user chose, and `verifyAndUpdate` does not hash it anew.
   */
  isExact?(password: Password, settings: string): boolean;
}

/**
 * The fields of `settings`, which come from a database and may be damaged.
 * @internal
 */
export function fieldsOf(pattern: RegExp, settings: string): string[] {
  return pattern.exec(settings)?.slice(1) ?? unreadable();
}

/** @internal */
export function saltOf(base64: string): Uint8Array {
  return decodeBase64(base64) ?? unreadable();
}

/** @internal */
export function unreadable(): never {
  const message = 'the stored hash has settings that its scheme cannot read';
  throw new MakwaError('MALFORMED_HASH', message);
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
export function passwordText(password: Password): string {
  if (typeof password === 'string') return password;
  try {
    return new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(password);
  } catch {
    throw new MakwaError('INVALID_PASSWORD', 'the password is bytes that are not text');
  }
}

/**
 * Marks the schemes of this package, in any copy of it. They need no trial before they wrap.
 * @internal
 */
export const BUILT_IN = /* @__PURE__ */ Symbol.for('makwa.scheme');

/**
 * Marks the schemes that `commonSchemes` made with the option `from`.
 * @internal
 */
export const FROM = /* @__PURE__ */ Symbol.for('makwa.from');

/**
 * Not enumerable, so that a user's altered copy of a scheme lacks the mark.
 * @internal
 */
export function builtIn(scheme: Scheme): Required<Scheme> {
  const whole = { canonical: (stored: string) => stored, isExact: isPlainText, ...scheme };
  return Object.defineProperty(whole, BUILT_IN, { value: true });
}

/**
 * The one option of most schemes.
 * @internal
 */
export function limitOf<Name extends string>(
  options: { [name in Name]?: number | undefined } | undefined,
  name: Name,
  usual: number,
): number {
  const { [name]: limit = usual } = checkOptions('options', options, [name]);
  return checkInteger(name, limit, 1, 2 ** 31 - 1);
}

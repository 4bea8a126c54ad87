import type { Password } from '../core/password.js';
import { decodeBase64 } from '../formats/base64.js';
import { checkInteger, checkOptions } from '../support/arguments.js';
import { MakwaError } from '../support/errors.js';
import { isPlainText } from './exactness.js';

/**
 * Describes a legacy hash function, so that a hasher can verify and wrap its hashes. `makwa/legacy`
 * has ready-made ones.
 *
 * @example
 * import { createHash } from 'node:crypto';
 * import type { Scheme } from 'makwa';
 *
 * const saltedSha1: Scheme = {
 *   name: 'salted-sha1',
 *   settings: (stored) => /^(\w+:)[0-9a-f]{40}$/.exec(stored)?.[1],
 *   hash: (password, salt) => salt + createHash('sha1').update(salt).update(password).digest('hex'),
 * };
 */
export interface Scheme {
  /**
   * A lower-case letter, and then up to 31 of a-z, 0-9 and -. Each wrapped hash stores this name,
   * so never change it.
   */
  readonly name: string;
  /**
   * Returns a hash's salt and cost, or undefined if the hash is in another format. The result is
   * stored in the clear, so it must never contain the digest.
   */
  settings(stored: string): string | undefined;
  /**
   * Computes the whole legacy hash, from the password as it was typed and the result of `settings`.
   */
  hash(password: Password, settings: string): Promise<string> | string;
  /**
   * Rewrites a stored hash as `hash` would write it, for example in lower case. By default it is
   * used unchanged.
   */
  canonical?(stored: string): string;
  /**
   * Returns false if another password would give the same hash, as bcrypt does past 72 bytes.
   * `verifyAndUpdate` then wraps the legacy hash instead of replacing it. By default the hasher
   * makes a cautious guess.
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
 * Returns a password as text, for functions that cannot take bytes.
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
 * Marks the schemes that any copy of this package made. They are not tested before their first
 * wrap.
 * @internal
 */
export const BUILT_IN = /* @__PURE__ */ Symbol.for('makwa.scheme');

/**
 * Marks the schemes that `commonSchemes` made with the option `from`.
 * @internal
 */
export const FROM = /* @__PURE__ */ Symbol.for('makwa.from');

/**
 * Adds the BUILT_IN mark. It is not enumerable, so a user's modified copy of a scheme does not
 * inherit it.
 * @internal
 */
export function builtIn(scheme: Scheme): Required<Scheme> {
  const whole = { canonical: (stored: string) => stored, isExact: isPlainText, ...scheme };
  return Object.defineProperty(whole, BUILT_IN, { value: true });
}

/**
 * Reads a scheme's cost limit, which is the only option of most schemes.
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

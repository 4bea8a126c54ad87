// What a hasher accepts and what it makes: its keys, its limits, and when a hash is out of date.
import { checkHashName, type HashName } from '../core/kdf.js';
import { type Key, type KeyInput, loadKey } from '../core/key.js';
import { checkPassword, type Password } from '../core/password.js';
import {
  checkStorable,
  createSuite,
  decodeStored,
  type Suite,
  suitesOf,
  type Variant,
} from '../core/suite.js';
import { looksStored, malformed, type StoredHash } from '../formats/stored.js';
import {
  checkAffordable,
  checkWorkFactor,
  DEFAULT_MAX_WORK_FACTOR,
} from '../formats/work-factor.js';
import { checkArray, checkBoolean, checkString } from '../support/arguments.js';
import { hasCode, MakwaError } from '../support/errors.js';

export interface PolicyOptions {
  /** The key of new hashes. The public key is enough, and is the safer one to deploy. */
  key: KeyInput;
  /** Keys whose hashes still verify. `needsRehash` is true for them. */
  previousKeys?: readonly KeyInput[] | undefined;
  /** 2 or 3 times a power of two. Default 262144. */
  workFactor?: number | undefined;
  /** Default `sha256`. */
  hash?: HashName | undefined;
  /** Default true: passwords of any length, and no escrow. */
  preHash?: boolean | undefined;
  /** Default 0. From 10 up it shortens the string, which then cannot be strengthened. */
  postHashLength?: number | undefined;
  /** Stored strings above this are refused before any work. Default 2^24. */
  maxWorkFactor?: number | undefined;
  /** Default true: text passwords are put in Unicode form NFC. Bytes never are. */
  normalize?: boolean | undefined;
}

/** @internal */
export const DEFAULT_WORK_FACTOR = 262144;
/** @internal */
export const MAX_PASSWORD_BYTES = 2 ** 20;

/** @internal */
export function passwordOverLimit(): MakwaError {
  return new MakwaError('PASSWORD_TOO_LONG', 'the password is longer than 1 MiB');
}

/**
 * Removes what a CHAR column or a line ending adds, and nothing else.
 * @internal
 */
export function trimStored(stored: string): string {
  const isSpace = (at: number): boolean => ' \t\n\v\f\r'.includes(stored[at]!);
  let [start, end] = [0, checkString('the stored hash', stored).length];
  while (start < end && isSpace(start)) start++;
  while (start < end && isSpace(end - 1)) end--;
  return stored.slice(start, end);
}

/** @internal */
export class Policy {
  readonly suite: Suite;
  readonly variant: Variant;
  readonly keys: readonly Key[];
  readonly #maxWorkFactor: number;
  readonly #normalize: boolean;

  constructor({
    key,
    previousKeys = [],
    workFactor = DEFAULT_WORK_FACTOR,
    hash = 'sha256',
    preHash = true,
    postHashLength = 0,
    maxWorkFactor = DEFAULT_MAX_WORK_FACTOR,
    normalize = true,
  }: Partial<PolicyOptions>) {
    this.keys = [key!, ...checkArray('previousKeys', previousKeys)].map(loadKey);
    this.suite = createSuite(this.keys[0]!, checkHashName(hash));
    this.variant = checkStorable({ preHash, postHashLength, workFactor });
    this.#maxWorkFactor = checkWorkFactor(maxWorkFactor, 'maxWorkFactor');
    this.#normalize = checkBoolean('normalize', normalize);
    checkAffordable(workFactor, maxWorkFactor);
  }

  checkSize(password: Password): void {
    // A UTF-16 unit takes at most three bytes, so only a long text needs measuring.
    const { length } = checkPassword(password);
    const mayExceed = typeof password === 'string' && 3 * length > MAX_PASSWORD_BYTES;
    if (
      length > MAX_PASSWORD_BYTES ||
      (mayExceed && new TextEncoder().encode(password).length > MAX_PASSWORD_BYTES)
    ) {
      throw passwordOverLimit();
    }
  }

  normalized(password: Password): Password {
    if (!this.#normalize || typeof password !== 'string') return password;
    // Normalising sorts each run of marks in quadratic time: one long run would block for minutes.
    if (/(?<!\p{M})\p{M}{101}/u.test(password)) {
      throw new MakwaError(
        'INVALID_PASSWORD',
        'the password has over 100 combining marks in a row',
      );
    }
    return password.normalize('NFC');
  }

  /** True for what can only be another function's hash. A damaged Makwa string is not. */
  isForeign(stored: string): boolean {
    if (looksStored(stored)) return false;
    if (this.keys.flatMap(suitesOf).some(({ id }) => stored.includes(id))) return false;
    if (/\p{Cc}/u.test(stored)) throw malformed(stored, 'has a control character');
    return true;
  }

  decode(stored: string): [StoredHash, Suite] {
    // The other identifiers are worked out only when needed, which spares a cold first request.
    const others = stored.startsWith(this.suite.id) ? [] : this.keys.flatMap(suitesOf);
    return decodeStored([this.suite, ...others], stored);
  }

  decodeAffordable(stored: string): [StoredHash, Suite] {
    const decoded = this.decode(stored);
    checkAffordable(decoded[0].workFactor, this.#maxWorkFactor);
    return decoded;
  }

  needsRehash(stored: string): boolean {
    if (this.isForeign(stored)) return true;
    try {
      const [hash, suite] = this.decode(stored);
      return (
        suite !== this.suite ||
        hash.workFactor < this.variant.workFactor ||
        hash.preHash !== this.variant.preHash ||
        hash.postHashLength !== this.variant.postHashLength
      );
    } catch (error) {
      if (hasCode(error, 'WRONG_KEY')) return true;
      throw error;
    }
  }
}

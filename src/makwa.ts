import { lowerHash, lowerOutput, unescrow } from './core/escrow.js';
import { createSalt, finish, pad, type Recipe, squaringWithKey } from './core/hashing.js';
import { checkHashName, type HashName, kdf, MAX_KDF_LENGTH } from './core/kdf.js';
import { type KeyInput, loadKey } from './core/key.js';
import { encodePassword, type Password } from './core/password.js';
import {
  checkChangeable,
  checkFullOutput,
  checkStorable,
  checkStorableSalt,
  createSuite,
  decodeStored,
  encodeStored,
  type Suite,
  type Variant,
} from './core/suite.js';
import { createContext, type DelegationContext } from './delegation/context.js';
import type { MakwaDelegation } from './delegation/delegation.js';
import { loadParameters } from './delegation/load.js';
import { findParameters, noParameters } from './delegation/masks.js';
import { runNow, squaring } from './engine/computation.js';
import { decodeRequest, encodeAnswer } from './formats/delegation.js';
import { checkNotSwapped, type MakwaOutput } from './formats/stored.js';
import {
  checkAffordable,
  checkEncodable,
  checkWorkFactor,
  DEFAULT_MAX_WORK_FACTOR,
  MAX_WORK_FACTOR,
} from './formats/work-factor.js';
import { checkBoolean, checkBytes, checkInteger, checkOptions } from './support/arguments.js';
import { equalBytes } from './support/bytes.js';
import { MakwaError } from './support/errors.js';

/** The settings of one hash. In a method's options, the defaults are those of the instance. */
export interface HashOptions {
  /**
   * Whether to hash the input first. That allows any length, and rules out escrow. Default false.
   */
  preHash?: boolean | undefined;
  /**
   * Shortens the output to this many bytes, which rules out escrow and strengthening. The default,
   * 0, keeps the full output.
   */
  postHashLength?: number | undefined;
  /**
   * The cost: a hash takes this many squarings, plus one. A stored string needs 2 or 3 times a
   * power of two. Default 4096.
   */
  workFactor?: number | undefined;
}

/** The options of `new Makwa`. */
export interface MakwaOptions extends HashOptions {
  /** The hash function inside Makwa. Default `sha256`. */
  hash?: HashName | undefined;
}

const VARIANT_OPTIONS = ['preHash', 'postHashLength'] as const;
const HASH_OPTIONS = [...VARIANT_OPTIONS, 'workFactor'] as const;

/**
 * The Makwa function itself, with the methods of the Java reference. It is synchronous and
 * immutable. For login code use `createHasher`, which keeps the event loop free and limits the
 * work.
 *
 * @example
 * const makwa = new Makwa(key, { workFactor: 65536 });
 * const stored = makwa.hashNewPassword('correct horse');
 * makwa.verifyPassword('correct horse', makwa.setNewWorkFactor(stored, 262144)); // true
 */
export class Makwa {
  readonly #suite: Suite;
  readonly #defaults: Variant;

  /**
   * Takes a public or a private key. With a private key, hashing uses the fast path, whose cost
   * does not depend on the work factor.
   *
   * @throws `MALFORMED_DATA` or `INVALID_KEY` for a bad key. `INVALID_ARGUMENT` or `OUT_OF_RANGE`
   * for a bad option.
   */
  constructor(key: KeyInput | undefined, options?: MakwaOptions) {
    const {
      hash = 'sha256',
      preHash = false,
      postHashLength = 0,
      workFactor = 4096,
    } = checkOptions('options', options, ['hash', ...HASH_OPTIONS]);
    this.#suite = createSuite(loadKey(key), checkHashName(hash));
    this.#defaults = checkStorable({ preHash, postHashLength, workFactor });
    Object.freeze(this);
  }

  /** Returns a new salt of 16 random bytes. */
  static createSalt(): Uint8Array {
    return createSalt();
  }

  /**
   * Derives `length` bytes with the specification's KDF. It is fast, so do not use it as a password
   * hash. Throws `OUT_OF_RANGE` above 16 MiB.
   */
  static doKDF(hash: HashName, input: Password, length: number): Uint8Array {
    checkInteger('length', length, 0, MAX_KDF_LENGTH);
    return kdf(checkHashName(hash), length, encodePassword(input));
  }

  /**
   * The helper's half of delegation. Takes a context's `getRequest()`, and returns the answer for
   * its `doFinal`.
   *
   * @throws `MALFORMED_DATA`, or `WORK_FACTOR_TOO_HIGH` above `maxWorkFactor` (default 2^24).
   */
  static processDelegationRequest(
    request: Uint8Array,
    options?: { maxWorkFactor?: number | undefined },
  ): Uint8Array {
    const { maxWorkFactor = DEFAULT_MAX_WORK_FACTOR } = checkOptions('options', options, [
      'maxWorkFactor',
    ]);
    const { modulus, workFactor, z } = decodeRequest(request);
    checkAffordable(workFactor, checkWorkFactor(maxWorkFactor, 'maxWorkFactor'));
    return encodeAnswer(runNow(squaring(modulus, z, workFactor)));
  }

  /**
   * Hashes a password with a new salt and this instance's options, and returns the string to store.
   *
   * @throws `PASSWORD_TOO_LONG`, `INVALID_PASSWORD` or `WORK_FACTOR_NOT_ENCODABLE`.
   */
  hashNewPassword(password: Password): string {
    return this.doHashToString(password, createSalt());
  }

  /**
   * Returns whether the password matches a stored string.
   *
   * @throws `MALFORMED_HASH` for a damaged string, or `WRONG_KEY` for one under another key or hash
   * function.
   */
  verifyPassword(password: Password, stored: string): boolean {
    checkNotSwapped(password, stored);
    const hash = this.decodeOutput(stored);
    return equalBytes(this.#compute(password, hash), hash.output);
  }

  /**
   * Returns the same hash at another work factor, without the password.
   *
   * @throws `UNSUPPORTED_VARIANT` for a post-hashed string, `PRIVATE_KEY_REQUIRED` to lower the
   * work factor, `WORK_FACTOR_NOT_ENCODABLE`, `MALFORMED_HASH` or `WRONG_KEY`.
   */
  setNewWorkFactor(stored: string, workFactor: number): string {
    const hash = this.decodeOutput(stored);
    checkChangeable(hash);
    const output =
      checkEncodable(workFactor) < hash.workFactor
        ? lowerHash(this.#suite, hash, workFactor)
        : this.changeWorkFactor(hash.output, workFactor - hash.workFactor);
    return this.encodeOutput({ ...hash, workFactor, output });
  }

  /**
   * Recovers the password's bytes from a stored string that is neither pre-hashed nor post-hashed.
   *
   * @throws `PRIVATE_KEY_REQUIRED`, `UNSUPPORTED_VARIANT` or `UNESCROW_FAILED`.
   */
  unescrow(stored: string): Uint8Array;
  /**
   * Recovers the password's bytes from a plain output, with its salt and work factor.
   *
   * @throws `PRIVATE_KEY_REQUIRED` or `UNESCROW_FAILED`.
   */
  unescrow(output: Uint8Array, salt: Uint8Array, workFactor: number): Uint8Array;
  unescrow(source: string | Uint8Array, salt?: Uint8Array, workFactor?: number): Uint8Array {
    if (typeof source !== 'string') {
      return unescrow(this.#suite, {
        output: checkFullOutput(this.#suite.key, source),
        salt: checkBytes('salt', salt),
        workFactor: checkWorkFactor(workFactor),
      });
    }
    const hash = this.decodeOutput(source);
    if (hash.preHash || hash.postHashLength > 0) {
      const variant = hash.preHash ? 'pre-hashed' : 'post-hashed';
      throw new MakwaError('UNSUPPORTED_VARIANT', `a ${variant} string cannot be unescrowed`);
    }
    return unescrow(this.#suite, hash);
  }

  /**
   * Hashes `input` with `salt`, and returns the output's bytes. Any work factor from 0 is allowed,
   * and omitted options are this instance's.
   *
   * @throws `PASSWORD_TOO_LONG`, `INVALID_PASSWORD` or `OUT_OF_RANGE`.
   */
  doHash(input: Password, salt: Uint8Array, options?: HashOptions): Uint8Array {
    return this.#compute(input, this.#recipe(salt, options, HASH_OPTIONS));
  }

  /**
   * Does what `doHash` does, and returns a string to store. Also throws
   * `WORK_FACTOR_NOT_ENCODABLE`.
   */
  doHashToString(input: Password, salt: Uint8Array, options?: HashOptions): string {
    const recipe = this.#recipe(salt, options, HASH_OPTIONS);
    checkStorable(recipe);
    checkStorableSalt(salt);
    return this.encodeOutput({ ...recipe, output: this.#compute(input, recipe) });
  }

  /** Splits a stored string into its fields. Throws `MALFORMED_HASH` or `WRONG_KEY`. */
  decodeOutput(stored: string): MakwaOutput {
    const [{ keyId: _, ...hash }] = decodeStored([this.#suite], stored);
    return hash;
  }

  /**
   * Joins the fields of a hash into a string to store. Throws `OUT_OF_RANGE` or
   * `WORK_FACTOR_NOT_ENCODABLE`.
   */
  encodeOutput(hash: MakwaOutput): string {
    checkOptions('the hash', hash ?? null, [...HASH_OPTIONS, 'salt', 'output']);
    return encodeStored(this.#suite, hash);
  }

  /**
   * Adds `difference` to the work factor of an output that is not post-hashed, and returns the new
   * output.
   *
   * Lower only outputs that you trust: whoever chooses the input and sees the result can factor the
   * modulus. `setNewWorkFactor` is safe, because it checks the padding.
   *
   * @throws `PRIVATE_KEY_REQUIRED` for a negative difference, or `OUT_OF_RANGE`.
   */
  changeWorkFactor(output: Uint8Array, difference: number): Uint8Array {
    const { key } = this.#suite;
    checkFullOutput(key, output);
    checkInteger('difference', difference, -MAX_WORK_FACTOR, MAX_WORK_FACTOR);
    if (difference >= 0) return runNow(squaringWithKey(key, output, difference));
    return lowerOutput(this.#suite, output, -difference);
  }

  /**
   * Starts `doHash` on a helper, at the work factor of `delegation`. Finish it with the context's
   * `doFinal`. Throws `WRONG_KEY` for another key's parameters.
   */
  doHashDelegate(
    input: Password,
    salt: Uint8Array,
    delegation: MakwaDelegation,
    options?: Omit<HashOptions, 'workFactor'>,
  ): DelegationContext {
    const parameters = loadParameters(delegation);
    const { workFactor } = parameters;
    const recipe = { ...this.#recipe(salt, options, VARIANT_OPTIONS), workFactor };
    return createContext(this.#suite, input, recipe, parameters);
  }

  /**
   * Starts `hashNewPassword` on a helper, at the work factor of `delegation`. Finish it with the
   * context's `doFinalToString`. Throws `WRONG_KEY` for another key's parameters.
   */
  hashNewPasswordDelegate(password: Password, delegation: MakwaDelegation): DelegationContext {
    checkEncodable(loadParameters(delegation).workFactor);
    return this.doHashDelegate(password, createSalt(), delegation);
  }

  /**
   * Starts `verifyPassword` on a helper. Finish it with the context's `doFinalVerify`. Throws
   * `NO_DELEGATION_PARAMETERS` if none of `delegations` has the stored string's work factor.
   */
  verifyPasswordDelegate(
    password: Password,
    stored: string,
    ...delegations: MakwaDelegation[]
  ): DelegationContext {
    checkNotSwapped(password, stored);
    const hash = this.decodeOutput(stored);
    const n = this.#suite.key.modulus.value;
    const parameters = findParameters(delegations.map(loadParameters), n, hash.workFactor);
    if (!parameters) throw noParameters(hash.workFactor);
    return createContext(this.#suite, password, hash, parameters);
  }

  #recipe(
    salt: Uint8Array,
    options: HashOptions | undefined,
    known: readonly (keyof HashOptions)[],
  ): Recipe {
    const {
      preHash = this.#defaults.preHash,
      postHashLength = this.#defaults.postHashLength,
      workFactor = this.#defaults.workFactor,
    } = checkOptions('options', options, known);
    return {
      salt: new Uint8Array(checkBytes('salt', salt)),
      preHash: checkBoolean('preHash', preHash),
      postHashLength: checkInteger('postHashLength', postHashLength, 0, MAX_KDF_LENGTH),
      workFactor: checkWorkFactor(workFactor),
    };
  }

  #compute(password: Password, recipe: Recipe): Uint8Array {
    const x = pad(this.#suite, password, recipe);
    const y = runNow(squaringWithKey(this.#suite.key, x, recipe.workFactor + 1));
    x.fill(0);
    return finish(this.#suite, y, recipe);
  }
}

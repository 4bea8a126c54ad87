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

export interface HashOptions {
  /** Hash the input first, so that it can have any length. Rules out escrow. */
  preHash?: boolean | undefined;
  /**
   * Hash the output to this many bytes, or 0 not to. Rules out escrow and offline strengthening.
   */
  postHashLength?: number | undefined;
  /** The number of squarings, less one. Strings take only 2 or 3 times a power of two. */
  workFactor?: number | undefined;
}

export interface MakwaOptions extends HashOptions {
  hash?: HashName | undefined;
}

const VARIANT_OPTIONS = ['preHash', 'postHashLength'] as const;
const HASH_OPTIONS = [...VARIANT_OPTIONS, 'workFactor'] as const;

/**
 * The function itself, with the operations of the Java reference. It is synchronous and immutable.
 * Login code wants `createHasher`, which keeps the event loop free and limits the work.
 *
 * @example
 * const makwa = new Makwa(key, { workFactor: 65536 });
 * const stored = makwa.hashNewPassword('correct horse');
 * makwa.verifyPassword('correct horse', makwa.setNewWorkFactor(stored, 262144)); // true
 */
export class Makwa {
  readonly #suite: Suite;
  readonly #defaults: Variant;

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

  /** 16 random bytes. */
  static createSalt(): Uint8Array {
    return createSalt();
  }

  /** The specification's KDF. It is fast, so it is no password hash. */
  static doKDF(hash: HashName, input: Password, length: number): Uint8Array {
    checkInteger('length', length, 0, MAX_KDF_LENGTH);
    return kdf(checkHashName(hash), length, encodePassword(input));
  }

  /**
   * The helper's side of delegation. The request sets the work, so it is limited: 2^24 by default.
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

  /** Hashes under a new salt, with the instance's options. */
  hashNewPassword(password: Password): string {
    return this.doHashToString(password, createSalt());
  }

  /** False for a wrong password. A string that is damaged, or another key's, is an error. */
  verifyPassword(password: Password, stored: string): boolean {
    checkNotSwapped(password, stored);
    const hash = this.decodeOutput(stored);
    return equalBytes(this.#compute(password, hash), hash.output);
  }

  /** The same hash at another work factor, without the password. Lowering needs the private key. */
  setNewWorkFactor(stored: string, workFactor: number): string {
    const hash = this.decodeOutput(stored);
    checkChangeable(hash);
    const output =
      checkEncodable(workFactor) < hash.workFactor
        ? lowerHash(this.#suite, hash, workFactor)
        : this.changeWorkFactor(hash.output, workFactor - hash.workFactor);
    return this.encodeOutput({ ...hash, workFactor, output });
  }

  /** Recovers the password's bytes from a plain hash. Needs the private key. */
  unescrow(stored: string): Uint8Array;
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

  /** The binary output, at any work factor from 0. Omitted options are the instance's. */
  doHash(input: Password, salt: Uint8Array, options?: HashOptions): Uint8Array {
    return this.#compute(input, this.#recipe(salt, options, HASH_OPTIONS));
  }

  doHashToString(input: Password, salt: Uint8Array, options?: HashOptions): string {
    const recipe = this.#recipe(salt, options, HASH_OPTIONS);
    checkStorable(recipe);
    checkStorableSalt(salt);
    return this.encodeOutput({ ...recipe, output: this.#compute(input, recipe) });
  }

  decodeOutput(stored: string): MakwaOutput {
    const [{ keyId: _, ...hash }] = decodeStored([this.#suite], stored);
    return hash;
  }

  encodeOutput(hash: MakwaOutput): string {
    checkOptions('the hash', hash ?? null, [...HASH_OPTIONS, 'salt', 'output']);
    return encodeStored(this.#suite, hash);
  }

  /**
   * Moves an output that is not post-hashed. A negative difference needs the private key, and is
   * only for outputs that you trust: the root of a planted one can give away the factors.
   * `setNewWorkFactor` has the salt, and checks.
   */
  changeWorkFactor(output: Uint8Array, difference: number): Uint8Array {
    const { key } = this.#suite;
    checkFullOutput(key, output);
    checkInteger('difference', difference, -MAX_WORK_FACTOR, MAX_WORK_FACTOR);
    if (difference >= 0) return runNow(squaringWithKey(key, output, difference));
    return lowerOutput(this.#suite, output, -difference);
  }

  /** Begins `doHash` through a helper, at the work factor of `delegation`. */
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

  /** Begins `hashNewPassword` through a helper, at the work factor of `delegation`. */
  hashNewPasswordDelegate(password: Password, delegation: MakwaDelegation): DelegationContext {
    checkEncodable(loadParameters(delegation).workFactor);
    return this.doHashDelegate(password, createSalt(), delegation);
  }

  /**
   * Begins `verifyPassword` through a helper, with the first of `delegations` that fits `stored`.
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

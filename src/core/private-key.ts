import { runInSlices } from '../engine/computation.js';
import {
  encodePrivateKey,
  encodePublicKey,
  type KeyFields,
  MAX_BITS,
  MIN_BITS,
} from '../formats/keys.js';
import { decodeEncoded, type Encoded } from '../formats/text.js';
import { type CallOptions, signalOf } from '../support/abort.js';
import { checkBoolean, checkInteger, checkOptions } from '../support/arguments.js';
import { MakwaError } from '../support/errors.js';
import { createKey, type Key, keysOfObjects, loadKey, requireFactors } from './key.js';
import { generatingKey } from './keygen.js';

/** The options of `exportPublic` and `exportPrivate`. */
export interface ExportOptions {
  /**
   * Default true. `false` leaves out the generator, which gives the 2014 format that the Java
   * reference reads.
   */
  generator?: boolean | undefined;
}

/**
 * A private key: the modulus with its two factors. The factors enable the fast path, escrow and
 * lowering a work factor, but they also break every stored hash. If you need none of those, keep
 * only `exportPublic()`.
 *
 * @example
 * const key = await MakwaPrivateKey.generate();
 * await writeFile('makwa.pub', key.exportPublic());
 */
export class MakwaPrivateKey {
  /** The public modulus n. */
  readonly modulus: bigint;
  /** The size of the modulus. */
  readonly bits: number;
  readonly #key: Key;

  private constructor(key: Key) {
    if (!key?.factors) {
      throw new MakwaError('INVALID_ARGUMENT', 'use MakwaPrivateKey.generate() or .decode()');
    }
    this.modulus = key.modulus.value;
    this.bits = key.modulus.bits;
    this.#key = key;
    keysOfObjects.set(this, key);
    Object.freeze(this);
  }

  /**
   * Generates a new key, without blocking the event loop.
   *
   * @param bits - The size of the modulus, from 1273 to 32768. Default 2048.
   * @throws `OUT_OF_RANGE` or `ABORTED`.
   */
  static async generate(bits = 2048, options?: CallOptions): Promise<MakwaPrivateKey> {
    const work = generatingKey(checkInteger('bits', bits, MIN_BITS, MAX_BITS));
    return new MakwaPrivateKey(createKey(await runInSlices(work, signalOf(options))));
  }

  /**
   * Loads a private key from a file's bytes, or from Base64 or hex text, and tests that its factors
   * are prime.
   *
   * @throws `INVALID_ARGUMENT` for undefined, `PRIVATE_KEY_REQUIRED` for a public key,
   * `MALFORMED_DATA`, `INVALID_KEY` or `OUT_OF_RANGE`.
   */
  static decode(encoded: Encoded | undefined): MakwaPrivateKey {
    const key = loadKey(decodeEncoded('the private key', encoded));
    requireFactors(key, 'MakwaPrivateKey.decode');
    return new MakwaPrivateKey(key);
  }

  /** Returns the bytes of the private key. Guard them, because they break every stored hash. */
  exportPrivate(options?: ExportOptions): Uint8Array {
    return encodePrivateKey({
      ...this.#publicFields(options),
      primes: this.#key.factors!.reveal(),
    });
  }

  /** Returns the bytes of the public key, which is all that a hasher needs. */
  exportPublic(options?: ExportOptions): Uint8Array {
    return encodePublicKey(this.#publicFields(options));
  }

  /** Returns only the key's size, so that logging a key neither throws nor shows the factors. */
  toJSON(): { bits: number } {
    return { bits: this.bits };
  }

  #publicFields(options: ExportOptions | undefined): KeyFields {
    const { generator = true } = checkOptions('options', options, ['generator']);
    const { modulus } = this.#key;
    return checkBoolean('generator', generator)
      ? { modulus, generator: this.#key.generator }
      : { modulus };
  }
}

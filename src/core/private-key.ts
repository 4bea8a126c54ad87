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

export interface ExportOptions {
  /** `false` leaves the generator out, which gives the 2014 format that the reference reads. */
  generator?: boolean | undefined;
}

/**
 * A modulus with its factors. They unlock the fast path, escrow and lowering, and they break every
 * stored hash: a deployment that needs none of that keeps only `exportPublic()`.
 *
 * @example
 * const key = await MakwaPrivateKey.generate();
 * await writeFile('makwa.pub', key.exportPublic());
 */
export class MakwaPrivateKey {
  readonly modulus: bigint;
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
   * Makes a key of exactly `bits` bits, from 1273 to 32768, yielding to the event loop meanwhile.
   */
  static async generate(bits = 2048, options?: CallOptions): Promise<MakwaPrivateKey> {
    const work = generatingKey(checkInteger('bits', bits, MIN_BITS, MAX_BITS));
    return new MakwaPrivateKey(createKey(await runInSlices(work, signalOf(options))));
  }

  static decode(encoded: Encoded | undefined): MakwaPrivateKey {
    const key = loadKey(decodeEncoded('the private key', encoded));
    requireFactors(key, 'MakwaPrivateKey.decode');
    return new MakwaPrivateKey(key);
  }

  exportPrivate(options?: ExportOptions): Uint8Array {
    return encodePrivateKey({
      ...this.#publicFields(options),
      primes: this.#key.factors!.reveal(),
    });
  }

  exportPublic(options?: ExportOptions): Uint8Array {
    return encodePublicKey(this.#publicFields(options));
  }

  /** JSON has no BigInt, and a logger should not throw on a key. */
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

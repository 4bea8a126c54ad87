import { checkBoolean } from '../support/arguments.js';
import { MakwaError } from '../support/errors.js';
import { builtin } from './builtin.js';
import type { MessageDigestSpi } from './provider.js';
import { type Bytes, destination, range } from './views.js';

/** SHA-1, for `JavaCardMessageDigest.getInstance`. */
export const ALG_SHA = 1;
/** MD5, for `JavaCardMessageDigest.getInstance`. */
export const ALG_MD5 = 2;
/** RIPEMD-160, for `JavaCardMessageDigest.getInstance`. */
export const ALG_RIPEMD160 = 3;

const NAMES = new Map([
  [ALG_SHA, 'SHA-1'],
  [ALG_MD5, 'MD5'],
  [ALG_RIPEMD160, 'RIPEMD160'],
]);

/**
 * A message digest with the interface of `javacard.security.MessageDigest`, for code ported from
 * Java Card.
 *
 * @example
 * const digest = JavaCardMessageDigest.getInstance(JavaCardMessageDigest.ALG_SHA, false);
 * const buffer = new Uint8Array(32);
 * digest.doFinal(buffer, 5, 16, buffer, 0); // 20
 */
export class JavaCardMessageDigest {
  static readonly ALG_SHA = ALG_SHA;
  static readonly ALG_MD5 = ALG_MD5;
  static readonly ALG_RIPEMD160 = ALG_RIPEMD160;

  readonly #algorithm: number;
  readonly #spi: MessageDigestSpi;

  private constructor(algorithm: number, spi: MessageDigestSpi) {
    this.#algorithm = algorithm;
    this.#spi = spi;
  }

  /**
   * Returns a digest for one of the `ALG_` constants, or throws `NO_SUCH_ALGORITHM`.
   * `externalAccess` has no effect.
   */
  static getInstance(algorithm: number, externalAccess = false): JavaCardMessageDigest {
    checkBoolean('externalAccess', externalAccess);
    const spi = builtin.create('digests', NAMES.get(algorithm) ?? '');
    if (spi) return new JavaCardMessageDigest(algorithm, spi);
    throw new MakwaError(
      'NO_SUCH_ALGORITHM',
      'the algorithms are ALG_SHA, ALG_MD5 and ALG_RIPEMD160',
    );
  }

  /** Returns the `ALG_` constant that was given to `getInstance`. */
  getAlgorithm(): number {
    return this.#algorithm;
  }

  /** Returns the length of the digest, in bytes. */
  getLength(): number {
    return this.#spi.length;
  }

  /** Adds a range of `input` to the message. Throws `OUT_OF_RANGE` if it is outside the array. */
  update(input: Bytes, offset: number, length: number): void {
    this.#spi.update(range(input, offset, length));
  }

  /**
   * Adds the last input, writes the digest to `output`, and resets. The two may overlap. Returns
   * the number of bytes written, or throws `OUT_OF_RANGE` for a range outside its array.
   */
  doFinal(
    input: Bytes,
    offset: number,
    length: number,
    output: ArrayBufferView | ArrayBuffer,
    outputOffset: number,
  ): number {
    const room = destination(output, outputOffset, this.#spi.length);
    this.update(input, offset, length);
    room.set(this.#spi.digest());
    return this.#spi.length;
  }

  /** Discards the input so far. */
  reset(): void {
    this.#spi.reset();
  }
}

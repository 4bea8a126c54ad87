import { checkBoolean } from '../support/arguments.js';
import { MakwaError } from '../support/errors.js';
import { builtin } from './builtin.js';
import type { MessageDigestSpi } from './provider.js';
import { type Bytes, destination, range } from './views.js';

export const ALG_SHA = 1;
export const ALG_MD5 = 2;
export const ALG_RIPEMD160 = 3;

const NAMES = new Map([
  [ALG_SHA, 'SHA-1'],
  [ALG_MD5, 'MD5'],
  [ALG_RIPEMD160, 'RIPEMD160'],
]);

/**
 * `javacard.security.MessageDigest`.
 *
 * @example
 * const written = JavaCardMessageDigest.getInstance(ALG_SHA, false).doFinal(apdu, 5, 16, apdu, 0);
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

  /** `externalAccess` changes nothing: there are no applets to keep apart. */
  static getInstance(algorithm: number, externalAccess = false): JavaCardMessageDigest {
    checkBoolean('externalAccess', externalAccess);
    const spi = builtin.create('digests', NAMES.get(algorithm) ?? '');
    if (spi) return new JavaCardMessageDigest(algorithm, spi);
    throw new MakwaError(
      'NO_SUCH_ALGORITHM',
      'the algorithms are ALG_SHA, ALG_MD5 and ALG_RIPEMD160',
    );
  }

  getAlgorithm(): number {
    return this.#algorithm;
  }

  getLength(): number {
    return this.#spi.length;
  }

  update(input: Bytes, offset: number, length: number): void {
    this.#spi.update(range(input, offset, length));
  }

  /** Finishes into `output`, which may overlap `input`, resets, and gives the bytes written. */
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

  reset(): void {
    this.#spi.reset();
  }
}

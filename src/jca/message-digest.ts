import { checkInteger } from '../support/arguments.js';
import { equalBytes } from '../support/bytes.js';
import { cloneSpi, type MessageDigestSpi, type Provider } from './provider.js';
import { instantiate } from './security.js';
import { type Bytes, destination, readable, updateInput } from './views.js';

/**
 * A message digest with the interface of `java.security.MessageDigest`, for code ported from Java.
 * It is not a password hash. Use MD5 and SHA-1 only for old data.
 *
 * @example
 * const digest = MessageDigest.getInstance('SHA-256').digest(new TextEncoder().encode('abc'));
 */
export class MessageDigest {
  readonly #spi: MessageDigestSpi;
  readonly #provider: Provider;
  readonly #algorithm: string;
  #inProgress = false;

  private constructor(spi: MessageDigestSpi, provider: Provider, algorithm: string) {
    this.#spi = spi;
    this.#provider = provider;
    this.#algorithm = algorithm;
  }

  /**
   * Returns a new digest for an algorithm such as `SHA-256`, from the first provider that has it.
   * Throws `NO_SUCH_ALGORITHM` or `NO_SUCH_PROVIDER`.
   */
  static getInstance(algorithm: string, provider?: Provider | string): MessageDigest {
    return new MessageDigest(...instantiate('digests', algorithm, provider), algorithm);
  }

  /** Returns whether two digests are equal. It takes constant time if they have the same length. */
  static isEqual(a: Bytes | null, b: Bytes | null): boolean {
    if (a === null || b === null) return a === b;
    return equalBytes(readable('a', a), readable('b', b));
  }

  /** Adds one byte, or several, to the message. */
  update(input: number | Bytes): void;
  /** Adds a range of `input` to the message. Throws `OUT_OF_RANGE` if it is outside the array. */
  update(input: Bytes, offset: number, length: number): void;
  update(input: number | Bytes, offset?: number, length?: number): void {
    this.#spi.update(updateInput(input, offset, length));
    this.#inProgress = true;
  }

  /** Adds `input` if it is given, returns the digest, and resets. */
  digest(input?: Bytes): Uint8Array;
  /**
   * Writes the digest to `output`, resets, and returns the number of bytes written. Throws
   * `SHORT_BUFFER` if it does not fit.
   */
  digest(output: ArrayBufferView | ArrayBuffer, offset: number, length: number): number;
  digest(bytes?: Bytes, offset?: number, length?: number): Uint8Array | number {
    if (offset !== undefined || length !== undefined) {
      const allowed = checkInteger('length', length, 0, Number.MAX_SAFE_INTEGER);
      destination(bytes, offset, this.#spi.length, allowed).set(this.digest());
      return this.#spi.length;
    }
    if (bytes !== undefined) this.#spi.update(readable('input', bytes));
    this.#inProgress = false;
    return this.#spi.digest();
  }

  /** Discards the input so far. */
  reset(): void {
    this.#spi.reset();
    this.#inProgress = false;
  }

  /** Returns a copy with the same input, or throws `CLONE_NOT_SUPPORTED`. */
  clone(): MessageDigest {
    const spi = cloneSpi(this.#spi, this.#algorithm);
    const copy = new MessageDigest(spi, this.#provider, this.#algorithm);
    copy.#inProgress = this.#inProgress;
    return copy;
  }

  /** Returns the algorithm's name as it was given to `getInstance`. */
  getAlgorithm(): string {
    return this.#algorithm;
  }

  /** Returns the length of the digest, in bytes. */
  getDigestLength(): number {
    return this.#spi.length;
  }

  /** Returns the provider that implements this algorithm. */
  getProvider(): Provider {
    return this.#provider;
  }

  /** Describes the algorithm and its provider, as Java does. */
  toString(): string {
    const state = this.#inProgress ? 'in progress' : 'initialized';
    return `${this.#algorithm} Message Digest from ${this.#provider}, <${state}>\n`;
  }
}

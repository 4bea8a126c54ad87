import { checkInteger } from '../support/arguments.js';
import { equalBytes } from '../support/bytes.js';
import { cloneSpi, type MessageDigestSpi, type Provider } from './provider.js';
import { instantiate } from './security.js';
import { type Bytes, destination, readable, updateInput } from './views.js';

/**
 * `java.security.MessageDigest`. MD5 and SHA-1 are for old data only.
 *
 * @example
 * const digest = MessageDigest.getInstance('SHA-256').digest(bytes);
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

  static getInstance(algorithm: string, provider?: Provider | string): MessageDigest {
    return new MessageDigest(...instantiate('digests', algorithm, provider), algorithm);
  }

  /** In constant time for digests of one length. */
  static isEqual(a: Bytes | null, b: Bytes | null): boolean {
    if (a === null || b === null) return a === b;
    return equalBytes(readable('a', a), readable('b', b));
  }

  update(input: number | Bytes): void;
  update(input: Bytes, offset: number, length: number): void;
  update(input: number | Bytes, offset?: number, length?: number): void {
    this.#spi.update(updateInput(input, offset, length));
    this.#inProgress = true;
  }

  /** Finishes, after a last `input` if there is one, and resets. */
  digest(input?: Bytes): Uint8Array;
  /** Finishes into `output`, resets, and gives the number of bytes written. */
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

  reset(): void {
    this.#spi.reset();
    this.#inProgress = false;
  }

  clone(): MessageDigest {
    const spi = cloneSpi(this.#spi, this.#algorithm);
    const copy = new MessageDigest(spi, this.#provider, this.#algorithm);
    copy.#inProgress = this.#inProgress;
    return copy;
  }

  /** The name as it was given to `getInstance`. */
  getAlgorithm(): string {
    return this.#algorithm;
  }

  getDigestLength(): number {
    return this.#spi.length;
  }

  getProvider(): Provider {
    return this.#provider;
  }

  toString(): string {
    const state = this.#inProgress ? 'in progress' : 'initialized';
    return `${this.#algorithm} Message Digest from ${this.#provider}, <${state}>\n`;
  }
}

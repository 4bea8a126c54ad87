import { MakwaError } from '../support/errors.js';
import { cloneSpi, type MacParameters, type MacSpi, type Provider } from './provider.js';
import { instantiate } from './security.js';
import { type Bytes, destination, readable, updateInput } from './views.js';

/**
 * A message authentication code with the interface of `javax.crypto.Mac`, for code ported from
 * Java.
 *
 * @example
 * const mac = Mac.getInstance('HmacSHA256');
 * mac.init(crypto.getRandomValues(new Uint8Array(32)));
 * const tag = mac.doFinal(new TextEncoder().encode('message'));
 */
export class Mac {
  readonly #spi: MacSpi;
  readonly #provider: Provider;
  readonly #algorithm: string;
  #hasKey = false;

  private constructor(spi: MacSpi, provider: Provider, algorithm: string) {
    this.#spi = spi;
    this.#provider = provider;
    this.#algorithm = algorithm;
  }

  /**
   * Returns a new Mac for an algorithm such as `HmacSHA256`, from the first provider that has it.
   * Throws `NO_SUCH_ALGORITHM` or `NO_SUCH_PROVIDER`.
   */
  static getInstance(algorithm: string, provider?: Provider | string): Mac {
    const [spi, found] = instantiate('macs', algorithm, provider);
    return new Mac(spi as MacSpi, found, algorithm);
  }

  /**
   * Sets the key, and resets. HMAC takes the key's bytes, and PBE takes a password with `{ salt,
   * iterations }`. Throws `INVALID_KEY` or `INVALID_PARAMETERS`.
   */
  init(key: Bytes | string, parameters?: MacParameters): void {
    this.#spi.init(key, parameters);
    this.#hasKey = true;
  }

  /** Adds one byte, or several, to the message. Throws `NOT_INITIALIZED` before `init`. */
  update(input: number | Bytes): void;
  /** Adds a range of `input` to the message. Throws `OUT_OF_RANGE` if it is outside the array. */
  update(input: Bytes, offset: number, length: number): void;
  update(input: number | Bytes, offset?: number, length?: number): void {
    this.#keyed().update(updateInput(input, offset, length));
  }

  /**
   * Adds `input` if it is given, returns the MAC, and resets with the same key. Throws
   * `NOT_INITIALIZED` before `init`.
   */
  doFinal(input?: Bytes): Uint8Array;
  /**
   * Writes the MAC to `output`, and resets with the same key. Throws `SHORT_BUFFER` if it does not
   * fit.
   */
  doFinal(output: ArrayBufferView | ArrayBuffer, offset: number): undefined;
  doFinal(bytes?: Bytes, offset?: number): Uint8Array | undefined {
    const spi = this.#keyed();
    if (offset !== undefined) {
      destination(bytes, offset, spi.length).set(spi.digest());
      return undefined;
    }
    if (bytes !== undefined) spi.update(readable('input', bytes));
    return spi.digest();
  }

  /** Discards the input so far, and keeps the key. */
  reset(): void {
    if (this.#hasKey) this.#spi.reset();
  }

  /** Returns a copy with the same key and input, or throws `CLONE_NOT_SUPPORTED`. */
  clone(): Mac {
    const copy = new Mac(cloneSpi(this.#spi, this.#algorithm), this.#provider, this.#algorithm);
    copy.#hasKey = this.#hasKey;
    return copy;
  }

  /** Returns the algorithm's name as it was given to `getInstance`. */
  getAlgorithm(): string {
    return this.#algorithm;
  }

  /** Returns the length of the MAC, in bytes. */
  getMacLength(): number {
    return this.#spi.length;
  }

  /** Returns the provider that implements this algorithm. */
  getProvider(): Provider {
    return this.#provider;
  }

  #keyed(): MacSpi {
    if (this.#hasKey) return this.#spi;
    throw new MakwaError('NOT_INITIALIZED', 'the Mac has no key yet: call init first');
  }
}

import { MakwaError } from '../support/errors.js';
import { cloneSpi, type MacParameters, type MacSpi, type Provider } from './provider.js';
import { instantiate } from './security.js';
import { type Bytes, destination, readable, updateInput } from './views.js';

/**
 * `javax.crypto.Mac`.
 *
 * @example
 * const mac = Mac.getInstance('HmacSHA256');
 * mac.init(key);
 * const tag = mac.doFinal(message);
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

  static getInstance(algorithm: string, provider?: Provider | string): Mac {
    const [spi, found] = instantiate('macs', algorithm, provider);
    return new Mac(spi as MacSpi, found, algorithm);
  }

  /** HMAC takes the key's bytes; PBE takes a password with `{ salt, iterations }`. */
  init(key: Bytes | string, parameters?: MacParameters): void {
    this.#spi.init(key, parameters);
    this.#hasKey = true;
  }

  update(input: number | Bytes): void;
  update(input: Bytes, offset: number, length: number): void;
  update(input: number | Bytes, offset?: number, length?: number): void {
    this.#keyed().update(updateInput(input, offset, length));
  }

  /** Finishes, after a last `input` if there is one, and resets to the same key. */
  doFinal(input?: Bytes): Uint8Array;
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

  /** Drops the input so far, and keeps the key. */
  reset(): void {
    if (this.#hasKey) this.#spi.reset();
  }

  clone(): Mac {
    const copy = new Mac(cloneSpi(this.#spi, this.#algorithm), this.#provider, this.#algorithm);
    copy.#hasKey = this.#hasKey;
    return copy;
  }

  /** The name as it was given to `getInstance`. */
  getAlgorithm(): string {
    return this.#algorithm;
  }

  getMacLength(): number {
    return this.#spi.length;
  }

  getProvider(): Provider {
    return this.#provider;
  }

  #keyed(): MacSpi {
    if (this.#hasKey) return this.#spi;
    throw new MakwaError('NOT_INITIALIZED', 'the Mac has no key yet: call init first');
  }
}

import { checkCallback, checkOptions, checkString } from '../support/arguments.js';
import { MakwaError } from '../support/errors.js';
import type { Bytes } from './views.js';

/**
 * What a provider implements for a digest. `MessageDigest` checks the arguments before it calls
 * this.
 */
export interface MessageDigestSpi {
  /** The length of the result, in bytes. */
  readonly length: number;
  /** Adds bytes to the message. */
  update(input: Uint8Array): void;
  /** Returns the result, and resets. */
  digest(): Uint8Array;
  /** Discards the input so far. */
  reset(): void;
  /**
   * Returns a copy with the same state. Without this method, cloning throws `CLONE_NOT_SUPPORTED`.
   */
  clone?(): this;
}

/** The parameters of a password-based MAC, as in Java's `PBEParameterSpec`. */
export interface MacParameters {
  /** The salt for deriving the key from the password. */
  salt: Bytes;
  /** The number of iterations, from 1. */
  iterations: number;
}

/** What a provider implements for a MAC. Resetting must keep the key. */
export interface MacSpi extends MessageDigestSpi {
  /** Sets the key, and resets. */
  init(key: Bytes | string, parameters?: MacParameters): void;
}

/** A provider's algorithms: a factory for each name. Names may be in any letter case. */
export interface Services {
  /** The algorithms for `MessageDigest.getInstance`. */
  digests?: Readonly<Record<string, () => MessageDigestSpi>>;
  /** The algorithms for `Mac.getInstance`. */
  macs?: Readonly<Record<string, () => MacSpi>>;
}

/**
 * A named set of algorithms, as `java.security.Provider` is. Register it with
 * `Security.addProvider`.
 *
 * @example
 * Security.addProvider(new Provider('Mine', { digests: { 'SHA3-256': () => new MySha3() } }));
 */
export class Provider {
  readonly name: string;
  readonly #factories = new Map<string, () => MessageDigestSpi>();

  constructor(name: string, services: Services) {
    if (checkString('name', name) === '') {
      throw new MakwaError('INVALID_ARGUMENT', "the provider's name is empty");
    }
    this.name = name;
    const byKind = checkOptions('services', services, ['digests', 'macs']);
    for (const [kind, factories] of Object.entries(byKind)) {
      for (const [algorithm, factory] of Object.entries(factories ?? {})) {
        this.#factories.set(
          `${kind} ${algorithm.toLowerCase()}`,
          checkCallback(algorithm, factory)!,
        );
      }
    }
  }

  /** Returns the provider's name. */
  getName(): string {
    return this.name;
  }

  toString(): string {
    return this.name;
  }

  /** @internal */
  create(kind: keyof Services, algorithm: string): MessageDigestSpi | undefined {
    return this.#factories.get(`${kind} ${algorithm.toLowerCase()}`)?.();
  }
}

/** @internal */
export function cloneSpi<T extends MessageDigestSpi>(spi: T, algorithm: string): T {
  if (spi.clone) return spi.clone();
  throw new MakwaError('CLONE_NOT_SUPPORTED', `this provider's ${algorithm} cannot be cloned`);
}

import { checkCallback, checkOptions, checkString } from '../support/arguments.js';
import { MakwaError } from '../support/errors.js';
import type { Bytes } from './views.js';

/** What a provider implements for a digest. The classes in front of it check the arguments. */
export interface MessageDigestSpi {
  /** Of the result, in bytes. */
  readonly length: number;
  update(input: Uint8Array): void;
  /** Gives the result, and resets. */
  digest(): Uint8Array;
  reset(): void;
  /** Without it, cloning fails with `CLONE_NOT_SUPPORTED`. */
  clone?(): this;
}

export interface MacParameters {
  salt: Bytes;
  iterations: number;
}

/** Resetting keeps the key. */
export interface MacSpi extends MessageDigestSpi {
  init(key: Bytes | string, parameters?: MacParameters): void;
}

/** Factories by algorithm name, in any letter case. */
export interface Services {
  digests?: Readonly<Record<string, () => MessageDigestSpi>>;
  macs?: Readonly<Record<string, () => MacSpi>>;
}

/**
 * A named set of algorithms.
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

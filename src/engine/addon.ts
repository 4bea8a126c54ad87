// Finds and loads the compiled kernel of native/.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { MakwaError } from '../support/errors.js';
import { packageFile } from './package-file.js';

/** A ring is a prepared modulus and a bank is a row of residues; both are opaque memory. */
export interface Addon {
  prepare(modulus: Uint8Array): ArrayBuffer;
  allocate(ring: ArrayBuffer, slots: number): ArrayBuffer;
  set(ring: ArrayBuffer, bank: ArrayBuffer, slot: number, value: Uint8Array): void;
  get(ring: ArrayBuffer, bank: ArrayBuffer, slot: number, out: Uint8Array): void;
  multiply(ring: ArrayBuffer, bank: ArrayBuffer, steps: Uint32Array): void;
  /** After the count, for each chain: ring, bank, done, stride. Two, or up to eight of one ring. */
  square(count: number, ...chains: (ArrayBuffer | number)[]): void;
  /** Once or twice: ring, a value that is replaced by its power, exponent. */
  power(...powers: (ArrayBuffer | Uint8Array)[]): void;
}

export function defaultAddonPath(): string | undefined {
  return packageFile(`build/makwa-${process.platform}-${process.arch}.node`);
}

function withMakwaErrors(call: (...args: unknown[]) => unknown): (...args: unknown[]) => unknown {
  return (...args) => {
    try {
      return call(...args);
    } catch (error) {
      throw new MakwaError('INVALID_ARGUMENT', `native engine: ${(error as Error).message}`);
    }
  };
}

/** Throws the reason if there is no addon that this machine can run. */
export function loadAddon(chosenPath?: string): Addon {
  const path = chosenPath ? resolve(chosenPath) : defaultAddonPath();
  if (process.arch !== 'x64') throw new Error('it needs an x86-64 CPU with AVX-512 IFMA');
  if (!path) throw new Error('a bundle cannot find the addon; MAKWA_ADDON can give its path');
  if (!existsSync(path)) throw new Error(`${path} is missing; "makwa build-addon" builds it`);
  // Unlike require(), dlopen() is not something that bundlers try to follow.
  const module = { exports: {} as Record<string, () => unknown> };
  process.dlopen(module, path);
  const methods = Object.entries(module.exports);
  if (methods.length === 0) throw new Error('this CPU lacks AVX-512 IFMA');
  const guarded = methods.map(([name, call]) => [name, withMakwaErrors(call)]);
  return Object.fromEntries(guarded) as Addon;
}

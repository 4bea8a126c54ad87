// Finds and loads the compiled kernel of native/.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { MakwaError } from '../../support/errors.js';
import { type Binding, createCompiledEngine } from '../compiled.js';
import type { Engine, KernelName } from '../engine.js';
import { packageFile } from './package-file.js';

/** What native/binding.c exports. */
export interface Addon extends Omit<Binding<ArrayBuffer>, 'maxBits' | 'prepare'> {
  /** Those that this CPU runs. */
  kernels: Partial<Record<KernelName, { index: number; maxBits: number }>>;
  prepare(kernel: number, modulus: Uint8Array): ArrayBuffer;
}

const NEEDS: Readonly<Record<KernelName, string>> = {
  ifma: 'AVX-512 IFMA',
  avx512: 'AVX-512F',
  avx2: 'AVX2 and FMA',
  neon: 'NEON, on arm64',
};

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
  if (!path) throw new Error('a bundle cannot find the addon; MAKWA_ADDON can give its path');
  if (!existsSync(path)) throw new Error(`${path} is missing; "makwa build-addon" builds it`);
  // Unlike require(), dlopen() is not something that bundlers try to follow.
  const module = { exports: {} as Record<string, () => unknown> };
  process.dlopen(module, path);
  const { kernels, ...methods } = module.exports;
  if (!kernels) throw new Error(`${path} is of an older release; "makwa build-addon" rebuilds it`);
  const guarded = Object.entries(methods).map(([name, call]) => [name, withMakwaErrors(call)]);
  return { ...Object.fromEntries(guarded), kernels } as Addon;
}

export function createNativeEngine(addon: Addon, kernel: KernelName): Engine {
  const found = addon.kernels[kernel];
  if (!found) throw new Error(`it needs a CPU with ${NEEDS[kernel]}`);
  const binding = { ...addon, ...found, prepare: (n: Uint8Array) => addon.prepare(found.index, n) };
  const [ways, slice] = kernel === 'ifma' ? [8, 16384] : [2, 8192];
  return createCompiledEngine(binding, { name: 'native', kernel, ways, slice });
}

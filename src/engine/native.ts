// The `native` engine: one of the addon's kernels.
import { type Binding, createCompiledEngine } from './compiled.js';
import type { Engine, NativeKernel } from './engine.js';

/** What native/binding.c exports. */
export interface Addon extends Omit<Binding<ArrayBuffer>, 'maxBits' | 'prepare'> {
  /** The kernels that this CPU can run. */
  kernels: Partial<Record<NativeKernel, { index: number; maxBits: number }>>;
  prepare(kernel: number, modulus: Uint8Array): ArrayBuffer;
}

const NEEDS: Readonly<Record<NativeKernel, string>> = {
  ifma: 'AVX-512 IFMA',
  avx512: 'AVX-512F',
  avx2: 'AVX2 and FMA',
  neon: 'NEON, on arm64',
};

export function createNativeEngine(addon: Addon, kernel: NativeKernel): Engine {
  const found = addon.kernels[kernel];
  if (!found) throw new Error(`it needs a CPU with ${NEEDS[kernel]}`);
  const binding = { ...addon, ...found, prepare: (n: Uint8Array) => addon.prepare(found.index, n) };
  const [ways, slice] = kernel === 'ifma' ? [8, 16384] : [2, 8192];
  return createCompiledEngine(binding, { name: 'native', kernel, ways, slice });
}

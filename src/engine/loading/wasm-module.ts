import type { WasmKernel } from '../engine.js';
import { unpackText } from './packed-text.js';
import { RELAXED_SIMD, SIMD128 } from './wasm-code.js';

const modules: Partial<Record<WasmKernel, WebAssembly.Module>> = {};

/** For a runtime that compiles WebAssembly only when it is imported. */
export function provideWasm(module: WebAssembly.Module): void {
  modules['relaxed-simd'] = module;
}

/** Throws the reason if this runtime will not compile the kernel. */
export function moduleOf(kernel: WasmKernel): WebAssembly.Module {
  try {
    const code = kernel === 'simd128' ? SIMD128 : RELAXED_SIMD;
    modules[kernel] ??= new WebAssembly.Module(unpackText(code));
    return modules[kernel];
  } catch (error) {
    const needs = `it needs WebAssembly with ${kernel}; on workerd, import 'makwa/wasm'`;
    throw new Error(`${needs} (${(error as Error).message.split('\n')[0]})`);
  }
}

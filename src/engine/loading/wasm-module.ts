import { hexToBytes } from '@noble/hashes/utils.js';
import { WASM_HEX } from './wasm-code.js';

let provided: WebAssembly.Module | undefined;

/** For a runtime that compiles WebAssembly only when it is imported. */
export function provideWasm(module: WebAssembly.Module): void {
  provided = module;
}

/** Throws the reason if this runtime will not run the kernel. */
export function instantiateWasm(): WebAssembly.Instance {
  try {
    return new WebAssembly.Instance(
      provided ?? new WebAssembly.Module(hexToBytes(WASM_HEX) as BufferSource),
    );
  } catch (error) {
    const needs = "it needs WebAssembly with relaxed SIMD; on workerd, import 'makwa/wasm'";
    throw new Error(`${needs} (${(error as Error).message.split('\n')[0]})`);
  }
}

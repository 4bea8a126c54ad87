import { WASM_BASE64 } from './wasm-code.js';

let provided: WebAssembly.Module | undefined;

/** For a runtime that compiles WebAssembly only when it is imported. */
export function provideWasm(module: WebAssembly.Module): void {
  provided = module;
}

/** Throws the reason if this runtime will not run the kernel. */
export function instantiateWasm(): WebAssembly.Instance {
  try {
    const code = (): Uint8Array<ArrayBuffer> =>
      Uint8Array.from(atob(WASM_BASE64), (c) => c.charCodeAt(0));
    return new WebAssembly.Instance(provided ?? new WebAssembly.Module(code()));
  } catch (error) {
    const needs = "it needs WebAssembly with relaxed SIMD; on workerd, import 'makwa/wasm'";
    throw new Error(`${needs} (${(error as Error).message.split('\n')[0]})`);
  }
}

/** The WebAssembly kernel. scripts/build-wasm.ts writes this module. */
export const WASM_BASE64: string;

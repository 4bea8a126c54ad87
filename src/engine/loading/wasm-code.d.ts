/** The WebAssembly kernel. scripts/wasm.ts writes this module. */
export const WASM_BASE64: string;

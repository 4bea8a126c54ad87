/** The WebAssembly kernel; hex gzips better than Base64. scripts/wasm.ts writes this module. */
export const WASM_HEX: string;

// The WebAssembly kernels, encoded by packed-text.ts. scripts/wasm.ts writes this module.
export const RELAXED_SIMD: string;
export const SIMD128: string;

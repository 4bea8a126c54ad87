// The WebAssembly kernels, in packed-text.ts's spelling. scripts/wasm.ts writes this module.
export const RELAXED_SIMD: string;
export const SIMD128: string;

import { isWorkerd } from '../../runtime/workerd.js';
import type { WasmKernel } from '../engine.js';
import { unpackText } from './packed-text.js';
import { RELAXED_SIMD, SIMD128 } from './wasm-code.js';

const modules: Partial<Record<WasmKernel, WebAssembly.Module>> = {};

/** Supplies the compiled kernel on workerd, which compiles WebAssembly only when it is imported. */
export function provideWasm(module: WebAssembly.Module): void {
  modules['relaxed-simd'] = module;
}

function adviceOn(kernel: WasmKernel, message: string): string {
  if (typeof WebAssembly !== 'object') return 'WebAssembly is turned off';
  if (/Content.Security|CSP/.test(message)) {
    return "the Content Security Policy blocks WebAssembly; add 'wasm-unsafe-eval' to script-src";
  }
  const fix = isWorkerd() ? "; on workerd, import 'makwa/wasm'" : '';
  return `it needs WebAssembly with ${kernel}${fix} (${message.split('\n')[0]})`;
}

/** Throws the reason if this runtime will not compile the kernel. */
export function moduleOf(kernel: WasmKernel): WebAssembly.Module {
  try {
    const code = kernel === 'simd128' ? SIMD128 : RELAXED_SIMD;
    modules[kernel] ??= new WebAssembly.Module(unpackText(code));
    return modules[kernel];
  } catch (error) {
    throw new Error(adviceOn(kernel, (error as Error).message));
  }
}

// What runs in a Web Worker. It only squares and multiplies, because code that it shares with
// the page is downloaded twice. The rest of a hash or a proof is quick, and stays on the page.
import { advance, type Loop } from '../engine/advance.js';
import { bigintEngine } from '../engine/bigint.js';
import type { Chain, Modulus, Products } from '../engine/engine.js';
import type { WasmExports, WasmRing } from '../engine/wasm.js';

/** A loop to run, with the memory of its bank. */
export interface WebRequest {
  readonly loop: Omit<Chain, 'bank'> | Omit<Products, 'bank'>;
  readonly modulus: Modulus;
  readonly memory: object;
  /** Undefined for the `bigint` engine. `slice` is a number of squarings. */
  readonly wasm:
    | { kernel: string; module: WebAssembly.Module; ring: WasmRing; slice: number }
    | undefined;
}

/** How far the loop is, or the bank's memory at its end. The worker's first reply is 0. */
export type WebReply = number | object;

const PROGRESS_MS = 20;
const PAGE = 65536;

function runSlices({ loop }: WebRequest, runSlice: () => void): void {
  for (let reportedAt = performance.now(); loop.done < loop.total; ) {
    runSlice();
    if (performance.now() - reportedAt < PROGRESS_MS) continue;
    reportedAt = performance.now();
    postMessage(loop.done);
  }
}

function runOnBigInt(request: WebRequest): void {
  const bank = bigintEngine.bank(request.modulus, 0);
  bank.memory = request.memory;
  runSlices(request, () => advance([Object.assign(request.loop, { bank }) as Loop]));
}

/** By name, because a module arrives as a new object each time. */
const kernels: Record<string, WasmExports> = {};

/** The whole bank stays in the kernel's memory for the loop, since nothing else runs here. */
function runOnWasm(request: WebRequest): void {
  const { loop } = request;
  const { kernel, module, ring, slice } = request.wasm!;
  kernels[kernel] ??= new WebAssembly.Instance(module).exports as WasmExports;
  const { memory, open, tables, square, multiply } = kernels[kernel];
  const slots = new Uint8Array(request.memory as ArrayBuffer);
  const steps = 'steps' in loop ? loop.steps : [];
  const bankAt = tables() + open(ring.bits);
  const stepsAt = bankAt + slots.length;
  const missing = stepsAt + 4 * steps.length - memory.buffer.byteLength;
  if (missing > 0) memory.grow(Math.ceil(missing / PAGE));

  const heap = new Uint8Array(memory.buffer);
  heap.set(ring.tables, tables());
  heap.set(slots, bankAt);
  new Uint32Array(memory.buffer, stepsAt).set(steps);
  runSlices(request, () => {
    const count = Math.min(loop.total - loop.done, 3 * slice);
    if ('steps' in loop) multiply(bankAt, stepsAt + 4 * loop.done, count / 3);
    else square(bankAt, loop.done, loop.stride, count);
    loop.done += count;
  });
  slots.set(heap.subarray(bankAt, stepsAt));
  heap.fill(0, bankAt, stepsAt);
}

self.onmessage = ({ data }: MessageEvent<WebRequest>) => {
  (data.wasm ? runOnWasm : runOnBigInt)(data);
  postMessage(data.memory, { transfer: data.wasm ? [data.memory] : [] });
};
// The page sees this as the worker's error, and so rejects its call.
self.onmessageerror = () => {
  throw new Error('undecodable message');
};
postMessage(0);

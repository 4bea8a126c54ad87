// One Web Worker, seen from the page. Its code is a string, so that no bundler needs to know of it.
import type { Loop } from '../engine/advance.js';
import type { Bank, Products, WasmKernel } from '../engine/engine.js';
import { moduleOf } from '../engine/loading/wasm-module.js';
import type { WasmRing } from '../engine/wasm.js';
import { MakwaError } from '../support/errors.js';
import type { WebReply, WebRequest } from './web-worker.js';
import { WEB_WORKER_CODE } from './web-worker-code.js';

/** Not every browser reports a worker that it will not start. */
const START_MS = 10_000;

export function startWorker(): Promise<Worker> {
  const url = URL.createObjectURL(new Blob([WEB_WORKER_CODE], { type: 'text/javascript' }));
  let timer: ReturnType<typeof setTimeout>;
  return new Promise<Worker>((resolve, reject) => {
    const worker = new Worker(url);
    worker.onmessage = () => resolve(worker);
    const fail = (event?: Event): void => {
      event?.preventDefault();
      worker.terminate();
      reject();
    };
    worker.onerror = worker.onmessageerror = fail;
    timer = setTimeout(() => fail(), START_MS);
  }).finally(() => {
    clearTimeout(timer);
    URL.revokeObjectURL(url);
  });
}

/**
 * Runs a loop on the worker. The bank's memory moves to the worker, and returns when the loop ends.
 */
export function runLoopOn(worker: Worker, loop: Loop, onProgress?: () => void): Promise<void> {
  const { bank, next: _, ...rest } = loop as Products;
  const { engine, modulus, memory } = bank;
  const kernel = engine.kernel as WasmKernel | undefined;
  return new Promise((resolve, reject) => {
    worker.onerror = worker.onmessageerror = (cause: Event) =>
      reject(new MakwaError('WORKER_FAILED', 'the worker failed during the call', { cause }));
    worker.onmessage = ({ data }: MessageEvent<WebReply>) => {
      loop.done = typeof data === 'number' ? data : loop.total;
      if (typeof data === 'number') return onProgress?.();
      bank.memory = data;
      resolve();
    };
    const request: WebRequest = {
      loop: rest,
      modulus,
      memory,
      wasm: kernel && {
        kernel,
        module: moduleOf(kernel),
        ring: (bank as Bank & { ring: WasmRing }).ring,
        slice: engine.slice(modulus),
      },
    };
    worker.postMessage(request, kernel ? [memory] : []);
  });
}

/** Runs a loop on one worker, and its `next` on another. */
export async function runPairOn(first: Worker, second: Worker, products: Products): Promise<void> {
  const { bank } = products;
  const { loop, result } = products.next!;
  const copy = bank.copy();
  await Promise.all([runLoopOn(first, products), runLoopOn(second, { ...loop, bank: copy })]);
  bank.set(result, copy.get(result));
  copy.release();
  loop.done = loop.total;
}

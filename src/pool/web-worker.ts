// What runs in a Web Worker. It knows only how to square and to multiply, because a page downloads
// this code a second time: the rest of a hash or a proof is quick, and stays on the page.
import { advance, type Labour } from '../engine/advance.js';
import { bigintEngine } from '../engine/bigint.js';
import { createModulus, type Engine, type Modulus, type WasmKernel } from '../engine/engine.js';
import { createWasmEngine } from '../engine/wasm.js';
import { Cache } from '../support/cache.js';

export interface WebOrder {
  /** Undefined for `bigint`. */
  readonly wasm: [WasmKernel, WebAssembly.Module] | undefined;
  readonly n: bigint;
  readonly memory: object;
  readonly labour: Omit<Labour, 'bank'>;
}

/** How far it is, or the bank's memory when it has finished. The first is a 0, to say that it runs. */
export type WebReport = number | object;

const PROGRESS_MS = 20;

const moduli = new Cache<bigint, Modulus>(4);
const engines = new Cache<WasmKernel, Engine>(2);

self.onmessage = ({ data: { wasm, n, memory, labour } }: MessageEvent<WebOrder>) => {
  const engine = wasm ? engines.get(wasm[0], () => createWasmEngine(...wasm)) : bigintEngine;
  const bank = engine.bank(
    moduli.get(n, () => createModulus(n)),
    0,
  );
  bank.memory = memory;
  for (let reportedAt = performance.now(); labour.done < labour.total; ) {
    advance([Object.assign(labour, { bank }) as Labour]);
    if (performance.now() - reportedAt < PROGRESS_MS) continue;
    reportedAt = performance.now();
    postMessage(labour.done);
  }
  postMessage(memory, { transfer: wasm ? [memory] : [] });
};
// The page sees this as the worker's error, and so rejects its call.
self.onmessageerror = () => {
  throw new Error('undecodable message');
};
postMessage(0);

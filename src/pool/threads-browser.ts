// The version of threads-node.ts for a page. Each task has a Web Worker to itself, and a proof
// borrows a second one if it is idle.
import type { Loop } from '../engine/advance.js';
import { isPage } from '../runtime/page.js';
import { pause } from '../runtime/pause-portable.js';
import { warnOfSlowdown } from '../runtime/warning.js';
import { throwIfAborted, unlessAborted } from '../support/abort.js';
import { sliceRunner } from './slices.js';
import { performing, type Runner, type Task } from './task.js';
import { runLoopOn, runPairOn, startWorker } from './web-thread.js';

const IDLE_MS = 30_000;
/** More workers would only help with many hashes at once, which a page does not have. */
const USUAL_MAX_THREADS = 4;

/**
 * Set once any worker fails to start. No pool tries again, because a page's policy would report
 * each attempt.
 */
let isForbidden = false;

class WorkerPool implements Runner {
  readonly #size: number;
  readonly #idle: Worker[] = [];
  readonly #waiting = new Set<() => void>();
  #busy = 0;
  #idleTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(size: number) {
    this.#size = size;
  }

  get threads(): number {
    return isForbidden ? 0 : this.#size;
  }

  async run(task: Task, signal: AbortSignal | undefined): Promise<Uint8Array> {
    while (this.#busy === this.#size) await this.#nextFree(signal);
    return this.#withWorker((worker) => {
      if (!worker) return sliceRunner.run(task, signal);
      // The second worker starts during the squarings, to be ready for the proof.
      const isOnlyWorker = this.#busy + this.#idle.length === 1;
      if (task.prove && isOnlyWorker && this.#size > 1) void this.#withWorker(async () => {});
      return this.#runOn(worker, task, signal);
    });
  }

  async close(): Promise<void> {
    for (const worker of this.#idle.splice(0)) worker.terminate();
  }

  /** Takes a place in the pool. `use` gets no worker if none can start. */
  async #withWorker<T>(use: (worker: Worker | undefined) => Promise<T>): Promise<T> {
    this.#busy++;
    const worker = this.#idle.pop() ?? (isForbidden ? undefined : await this.#start());
    try {
      const result = await use(worker);
      if (worker) this.#idle.push(worker);
      return result;
    } catch (error) {
      worker?.terminate();
      throw error;
    } finally {
      this.#busy--;
      for (const wake of this.#waiting) wake();
      clearTimeout(this.#idleTimer);
      this.#idleTimer = setTimeout(() => this.close(), IDLE_MS);
    }
  }

  #nextFree(signal: AbortSignal | undefined): Promise<void> {
    let wake!: () => void;
    const free = new Promise<void>((resolve) => {
      wake = resolve;
    });
    this.#waiting.add(wake);
    return unlessAborted(free, signal).finally(() => this.#waiting.delete(wake));
  }

  async #start(): Promise<Worker | undefined> {
    try {
      return await startWorker();
    } catch {
      isForbidden = true;
      warnOfSlowdown(
        'threads',
        'makwa runs on the main thread, because no worker can start. Allow worker-src blob: in the Content Security Policy.',
      );
      return undefined;
    }
  }

  async #runOn(worker: Worker, task: Task, signal: AbortSignal | undefined): Promise<Uint8Array> {
    const computation = performing(task);
    try {
      for (;;) {
        throwIfAborted(signal);
        const { done, value } = computation.next();
        if (done) return value;
        await unlessAborted(
          value ? this.#runLoop(worker, value, task, signal) : pause(true),
          signal,
        );
      }
    } finally {
      computation.return(task.value);
    }
  }

  #runLoop(worker: Worker, loop: Loop, task: Task, signal: AbortSignal | undefined): Promise<void> {
    if ('stride' in loop)
      return runLoopOn(worker, loop, () => task.onProgress?.(loop.done / loop.total));
    if (!loop.next || this.#idle.length === 0) return runLoopOn(worker, loop);
    return this.#withWorker((second) => unlessAborted(runPairOn(worker, second!, loop), signal));
  }
}

export function defaultThreads(): number {
  return isPage() ? Math.min(navigator.hardwareConcurrency || 1, USUAL_MAX_THREADS) : 1;
}

/** Inside a worker we start no more workers, because the work is already off the page's thread. */
export function createThreadPool(size: number): Runner {
  return isPage() ? new WorkerPool(size) : sliceRunner;
}

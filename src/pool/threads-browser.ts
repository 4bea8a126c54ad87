// The version of threads-node.ts for a page. Each task has a Web Worker to itself.
import { isPage } from '../runtime/page.js';
import { pause } from '../runtime/pause-portable.js';
import { warnOfSlowdown } from '../runtime/warning.js';
import { throwIfAborted, unlessAborted } from '../support/abort.js';
import { sliceRunner } from './slices.js';
import { performing, type Runner, type Task } from './task.js';
import { runLoopOn, startWorker } from './web-thread.js';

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
    this.#busy++;
    try {
      const worker = this.#idle.pop() ?? (isForbidden ? undefined : await this.#start());
      return await (worker ? this.#runOn(worker, task, signal) : sliceRunner.run(task, signal));
    } finally {
      this.#busy--;
      for (const wake of this.#waiting) wake();
      clearTimeout(this.#idleTimer);
      this.#idleTimer = setTimeout(() => this.close(), IDLE_MS);
    }
  }

  async close(): Promise<void> {
    for (const worker of this.#idle.splice(0)) worker.terminate();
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
        if (done) {
          this.#idle.push(worker);
          return value;
        }
        const report = (): unknown =>
          'stride' in value! && task.onProgress?.(value.done / value.total);
        await unlessAborted(value ? runLoopOn(worker, value, report) : pause(true), signal);
      }
    } catch (error) {
      worker.terminate();
      throw error;
    } finally {
      computation.return(task.value);
    }
  }
}

export function defaultThreads(): number {
  return isPage() ? Math.min(navigator.hardwareConcurrency || 1, USUAL_MAX_THREADS) : 1;
}

/** Inside a worker we start no more workers, because the work is already off the page's thread. */
export function createThreadPool(size: number): Runner {
  return isPage() ? new WorkerPool(size) : sliceRunner;
}

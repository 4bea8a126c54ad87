// Bounds the local work of a hasher or a helper, and hands it to threads or to slices.
import { createThreadPool, defaultThreads } from '#threads';
import { engineName } from '../engine/select.js';
import { throwIfAborted } from '../support/abort.js';
import { checkInteger } from '../support/arguments.js';
import { MakwaError } from '../support/errors.js';
import { sliceRunner } from './slices.js';
import type { Runner, Task } from './task.js';

export interface ExecutorOptions {
  /** The most worker threads to start. Default: one a core. 0 works in slices on this thread. */
  threads?: number | undefined;
  /** How many calls may be in progress beyond one a thread. One more fails with `QUEUE_FULL`. */
  maxQueue?: number | undefined;
}

/** @internal */
export const MAX_THREADS = 1024;

/** @internal */
export class Executor {
  readonly capacity: number;
  readonly #runner: Runner;
  #load = 0;

  constructor({ threads = defaultThreads(), maxQueue }: ExecutorOptions, queuePerThread: number) {
    engineName(); // A forced engine that cannot run fails now, not at the first login.
    const cores = Math.max(1, checkInteger('threads', threads, 0, MAX_THREADS));
    const queue = maxQueue === undefined ? cores * queuePerThread : maxQueue;
    this.capacity = cores + checkInteger('maxQueue', queue, 0, Number.MAX_SAFE_INTEGER);
    this.#runner = threads > 0 ? createThreadPool(threads) : sliceRunner;
  }

  get load(): number {
    return this.#load;
  }

  checkRoom(): void {
    if (this.#load < this.capacity) return;
    throw new MakwaError('QUEUE_FULL', `the queue is full: ${this.#load} calls are in progress`);
  }

  async run(task: Task, signal?: AbortSignal): Promise<Uint8Array> {
    throwIfAborted(signal);
    this.checkRoom();
    this.#load++;
    try {
      return await this.#runner.run(task, signal);
    } finally {
      this.#load--;
    }
  }

  /** For when no task is left. */
  close(): Promise<void> {
    return this.#runner.close();
  }
}

// Bounds the local work of a hasher or a helper, and hands it to threads or to slices.
import { createThreadPool, defaultThreads } from '#threads';
import type { Key } from '../core/key.js';
import type { Engine, EngineName, KernelName } from '../engine/engine.js';
import { currentEngine, engineFor } from '../engine/loading/select.js';
import { CallCounter } from '../runtime/call-counter.js';
import { callsCanVanish } from '../runtime/workerd.js';
import { throwIfAborted } from '../support/abort.js';
import { checkInteger } from '../support/arguments.js';
import { oncePer } from '../support/cache.js';
import { MakwaError } from '../support/errors.js';
import { sliceRunner } from './slices.js';
import type { Runner, Task } from './task.js';

export interface ExecutorOptions {
  /**
   * The most worker threads, in a pool of its own. 0 works in slices. By default it shares one
   * pool with all others, which has a thread for each core of the CPU quota.
   */
  threads?: number | undefined;
  /** How many calls may be in progress beyond one a thread. One more fails with `QUEUE_FULL`. */
  maxQueue?: number | undefined;
}

/** Where local work runs. */
export interface Status {
  engine: EngineName;
  /** Only `native` and `wasm` have kernels. */
  kernel: KernelName | undefined;
  /** The most worker threads. 0 means in slices, on the event loop. */
  threads: number;
}

/** @internal */
export const MAX_THREADS = 1024;
/** Short, because a refusal waits for two. */
const HEARTBEAT_MS = 10;

/** A thread keeps the engine that it started with. */
const sharedPool = /* @__PURE__ */ oncePer((_: Engine) => {
  const size = defaultThreads();
  return { size, runner: createThreadPool(size) };
});

function ownPool(threads: number): { size: number; runner: Runner } {
  const size = checkInteger('threads', threads, 0, MAX_THREADS);
  return { size, runner: size > 0 ? createThreadPool(size) : sliceRunner };
}

/** @internal */
export class Executor {
  readonly capacity: number;
  readonly #runner: Runner;
  readonly #calls = new CallCounter(HEARTBEAT_MS);

  constructor({ threads, maxQueue }: ExecutorOptions, queuePerThread: number) {
    const engine = currentEngine(); // One that is forced and cannot run fails now, not at a login.
    const { size, runner } = threads === undefined ? sharedPool(engine) : ownPool(threads);
    const cores = Math.max(1, size);
    const queue = maxQueue === undefined ? cores * queuePerThread : maxQueue;
    this.capacity = cores + checkInteger('maxQueue', queue, 0, Number.MAX_SAFE_INTEGER);
    this.#runner = runner;
  }

  get load(): number {
    return this.#calls.present;
  }

  /** Gives back the places of calls that have vanished, and says whether there were any. */
  recount(): Promise<boolean> {
    return this.#calls.dropVanished();
  }

  /** Refuses early, to spare the caller its own work. If calls can vanish, only `run` can tell. */
  checkRoom(): void {
    if (this.load >= this.capacity && !callsCanVanish()) throw this.#full();
  }

  run(task: Task, signal?: AbortSignal): Promise<Uint8Array> {
    return this.admit(() => this.#runner.run(task, signal), signal);
  }

  /** Holds a place in the queue for as long as `work` takes. */
  async admit<T>(work: () => Promise<T>, signal: AbortSignal | undefined): Promise<T> {
    throwIfAborted(signal);
    this.checkRoom();
    while (this.load >= this.capacity) if (!(await this.recount())) throw this.#full();
    throwIfAborted(signal);
    return this.#calls.during(work);
  }

  /** Only running a task shows whether a thread can start. */
  async status({ modulus }: Key): Promise<Status> {
    if (this.load === 0 || this.#runner.threads === 0) {
      await this.#runner.run(
        { key: { modulus }, value: new Uint8Array(modulus.length), count: 0 },
        undefined,
      );
    }
    const { name, kernel } = engineFor(modulus);
    return { engine: name, kernel, threads: this.#runner.threads };
  }

  #full(): MakwaError {
    return new MakwaError('QUEUE_FULL', `the queue is full: ${this.load} calls are in progress`);
  }

  /** For when no task is left. */
  close(): Promise<void> {
    return this.#runner.close();
  }
}

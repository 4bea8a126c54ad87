import { unlessAborted } from '../support/abort.js';
import { Cache } from '../support/cache.js';
import { isWorkerd } from './workerd.js';

type Signal = AbortSignal | undefined;

/** Remembers the last few results of slow work, and never a failure. */
export class Memo<V> {
  readonly #results: Cache<string, V>;
  readonly #running = new Map<
    string,
    { result: Promise<V>; stop: AbortController; callers: number }
  >();

  constructor(capacity: number) {
    this.#results = new Cache(capacity);
  }

  has(key: string): boolean {
    return this.#results.has(key);
  }

  /**
   * Returns the remembered result, or runs `work`. Callers share work in progress, except on
   * workerd, where it would end with the request that began it.
   */
  async get(key: string, work: (signal: Signal) => Promise<V>, signal: Signal): Promise<V> {
    const keep = (result: V): V => this.#results.get(key, () => result);
    if (this.has(key)) return keep(undefined as V);
    if (isWorkerd()) return keep(await work(signal));

    let shared = this.#running.get(key);
    if (!shared) {
      const stop = new AbortController();
      shared = { result: work(stop.signal), stop, callers: 0 };
      this.#running.set(key, shared);
    }
    shared.callers++;
    try {
      return keep(await unlessAborted(shared.result, signal));
    } finally {
      if (--shared.callers === 0) {
        this.#running.delete(key);
        shared.stop.abort();
      }
    }
  }
}

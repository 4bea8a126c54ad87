import { MakwaError } from '../support/errors.js';
import { CallCounter } from './call-counter.js';
import { isWorkerd } from './workerd.js';

/** This is long, because every heartbeat costs CPU and only `close` waits for one. */
const HEARTBEAT_MS = 500;

/** Lets a hasher or a helper close gracefully: no new calls, and the accepted ones finish. */
export class Lifetime {
  readonly #name: string;
  readonly #calls = new CallCounter(HEARTBEAT_MS);
  readonly #closers: (() => void)[] = [];
  #isClosed = false;

  constructor(name: string) {
    this.#name = name;
  }

  checkOpen(): void {
    if (this.#isClosed) throw new MakwaError('CLOSED', `the ${this.#name} is closed`);
  }

  async track<T>(call: () => Promise<T>): Promise<T> {
    this.checkOpen();
    try {
      return await this.#calls.during(call);
    } finally {
      if (this.#calls.present === 0) for (const wake of this.#closers.splice(0)) wake();
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    while (this.#calls.present > 0) {
      if (isWorkerd()) await this.#calls.dropVanished();
      else await new Promise<void>((wake) => this.#closers.push(wake));
    }
  }
}

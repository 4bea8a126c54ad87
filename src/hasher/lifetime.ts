import { MakwaError } from '../support/errors.js';

/** Lets a hasher or a helper close gracefully: no new calls, and the accepted ones finish. */
export class Lifetime {
  readonly #name: string;
  #calls = 0;
  #whenIdle: (() => void) | undefined;
  #idle: Promise<void> | undefined;

  constructor(name: string) {
    this.#name = name;
  }

  checkOpen(): void {
    if (this.#idle) throw new MakwaError('CLOSED', `the ${this.#name} is closed`);
  }

  async track<T>(call: () => Promise<T>): Promise<T> {
    this.checkOpen();
    this.#calls++;
    try {
      return await call();
    } finally {
      if (--this.#calls === 0) this.#whenIdle?.();
    }
  }

  close(): Promise<void> {
    this.#idle ??= new Promise((resolve) => {
      this.#whenIdle = resolve;
      if (this.#calls === 0) resolve();
    });
    return this.#idle;
  }
}

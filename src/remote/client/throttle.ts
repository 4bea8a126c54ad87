// Limits the requests in flight, so that helpers stay busy and their queues stay short. The window
// grows and shrinks as TCP's does.
import { throwIfAborted, unlessAborted } from '../../support/abort.js';
import type { Send } from './transport.js';

/** A helper's thread squares eight requests together, and should have eight more waiting. */
const FIRST_WINDOW = 16;
export const MAX_WINDOW = 512;
/** An answer that takes this many times as long as the quickest one has waited in a queue. */
const BUSY_SLOWDOWN = 8;

export class Throttle {
  #window = FIRST_WINDOW;
  #inFlight = 0;
  /**
   * When the window was last halved. A request sent before then says nothing about the new window.
   */
  #cutAt = 0;
  /** The quickest answer so far, for each number of squarings. */
  readonly #leastMs = new Map<number, number>();
  readonly #waiting = new Set<() => void>();

  /** Wraps `send` so that each failure, such as a 503, halves the window. */
  watching(send: Send): Send {
    return async (request, context) => {
      const start = performance.now();
      try {
        return await send(request, context);
      } catch (error) {
        if (start >= this.#cutAt) {
          this.#window = Math.max(1, this.#window / 2);
          this.#cutAt = performance.now();
        }
        throw error;
      }
    };
  }

  async run<T>(squarings: number, call: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    let admit!: () => void;
    const turn = new Promise<void>((resolve) => {
      admit = resolve;
    });
    this.#waiting.add(admit);
    this.#admitSome();
    try {
      await unlessAborted(turn, signal);
      throwIfAborted(signal);
      const start = performance.now();
      const result = await call();
      this.#adjust(squarings, performance.now() - start);
      return result;
    } finally {
      if (!this.#waiting.delete(admit)) this.#inFlight--;
      this.#admitSome();
    }
  }

  #admitSome(): void {
    for (const admit of this.#waiting) {
      if (this.#inFlight >= this.#window) return;
      this.#waiting.delete(admit);
      this.#inFlight++;
      admit();
    }
  }

  #adjust(squarings: number, ms: number): void {
    const least = Math.min(this.#leastMs.get(squarings) ?? ms, ms);
    this.#leastMs.set(squarings, least);
    if (ms > BUSY_SLOWDOWN * least) {
      if (this.#window > FIRST_WINDOW) this.#window -= 0.5;
    } else if (this.#waiting.size > 0) {
      this.#window = Math.min(
        MAX_WINDOW,
        this.#window + (this.#cutAt > 0 ? 1 / this.#window : 0.5),
      );
    }
  }
}

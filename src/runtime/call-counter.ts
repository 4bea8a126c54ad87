import { isStartingUp, isWorkerd } from './workerd.js';

/**
 * Counts the calls in progress. workerd drops a cancelled request without running its `finally`
 * blocks, so there each call keeps a timer running. A roll call then discounts the calls whose
 * timers have stopped.
 */
export class CallCounter {
  readonly #beatMs: number;
  /** How many calls last answered each roll call, by its number. */
  readonly #byRoll = new Map<number, number>();
  #roll = 0;
  #present = 0;
  #lost = 0;

  constructor(beatMs: number) {
    this.#beatMs = beatMs;
  }

  get present(): number {
    return this.#present;
  }

  async during<T>(call: () => Promise<T>): Promise<T> {
    let roll = this.#enter();
    const answer = (): void => {
      this.#leave(roll);
      roll = this.#enter();
    };
    const heartbeat =
      isWorkerd() && !isStartingUp() ? setInterval(answer, this.#beatMs) : undefined;
    try {
      return await call();
    } finally {
      if (heartbeat !== undefined) clearInterval(heartbeat);
      this.#leave(roll);
    }
  }

  /**
   * Holds a roll call, and resolves to whether any call was discounted. A call that was only late
   * is counted again at its next heartbeat.
   */
  async dropVanished(): Promise<boolean> {
    if (!isWorkerd() || this.#present === 0) return false;
    const roll = ++this.#roll;
    const lostBefore = this.#lost;
    // We wait twice, so that timers that are due at the same moment as ours also get to run.
    for (let i = 0; i < 2; i++) await new Promise((wake) => setTimeout(wake, this.#beatMs));
    for (const [answered, count] of this.#byRoll) {
      if (answered >= roll) break;
      this.#byRoll.delete(answered);
      this.#present -= count;
      this.#lost += count;
    }
    return this.#lost > lostBefore;
  }

  #enter(): number {
    this.#byRoll.set(this.#roll, (this.#byRoll.get(this.#roll) ?? 0) + 1);
    this.#present++;
    return this.#roll;
  }

  #leave(roll: number): void {
    const count = this.#byRoll.get(roll);
    if (!count) return;
    this.#byRoll.set(roll, count - 1);
    this.#present--;
  }
}

import { callsCanVanish, isStartingUp } from './workerd.js';

/**
 * Counts the calls in progress. Where they can vanish, each keeps a timer running, and a roll call
 * writes off those whose timer no longer answers.
 */
export class CallCounter {
  readonly #beatMs: number;
  /** The calls, by the last roll call that they answered. */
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
      callsCanVanish() && !isStartingUp() ? setInterval(answer, this.#beatMs) : undefined;
    try {
      return await call();
    } finally {
      if (heartbeat !== undefined) clearInterval(heartbeat);
      this.#leave(roll);
    }
  }

  /** Whether any call was written off meanwhile. One that was only late enters again. */
  async dropVanished(): Promise<boolean> {
    if (!callsCanVanish() || this.#present === 0) return false;
    const roll = ++this.#roll;
    const lostBefore = this.#lost;
    // Two waits, so that timers that fall due together with the first have their turn.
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

// Limits the load that writes put on a live database.
import { sleep } from '../../../support/waiting.js';
import type { Session } from './session.js';

/** How long writes may hold a whole database's lock before other writers get a turn. */
const MAX_LOCKED_MS = 150;
/** A waiting SQLite writer tries again every 100 ms, so it would miss a shorter gap. */
const GAP_MS = 125;

/** How many times longer writing takes because of the gaps that are left for other writers. */
export const GAP_SLOWDOWN = 1 + GAP_MS / MAX_LOCKED_MS;

export class Pacer {
  /** The most rows in one transaction. Under a rate limit it is half a second's worth. */
  readonly batchRows: number;
  readonly #session: Session;
  readonly #maxRate: number;
  #lastBatchAt = performance.now();
  #lockedMs = 0;
  #unlockedAt = 0;

  /** `maxRate` is in rows a second. */
  constructor(session: Session, maxRate = Number.POSITIVE_INFINITY) {
    this.#session = session;
    this.#maxRate = maxRate;
    this.batchRows = Math.min(session.dialect.batchRows, Math.ceil(maxRate / 2));
  }

  /** Waits until the rate limit allows `rows` more. Idle time is not saved up for a later burst. */
  async admit(rows: number): Promise<void> {
    const now = performance.now();
    this.#lastBatchAt = Math.max(now, this.#lastBatchAt + (1000 * rows) / this.#maxRate);
    if (this.#lastBatchAt > now) await sleep(this.#lastBatchAt - now, this.#session.signal);
  }

  /** Runs a write transaction, after a gap for other writers if one is due. */
  async takeTurn<T>(transaction: () => Promise<T>): Promise<T> {
    if (!this.#session.dialect.locksDatabase) return transaction();
    const restOfGap = this.#unlockedAt + GAP_MS - performance.now();
    const isGapDue = this.#lockedMs >= MAX_LOCKED_MS;
    if (isGapDue && restOfGap > 0) await sleep(restOfGap, this.#session.signal);
    if (isGapDue || restOfGap <= 0) this.#lockedMs = 0;

    const start = performance.now();
    try {
      return await transaction();
    } finally {
      this.#unlockedAt = performance.now();
      this.#lockedMs += this.#unlockedAt - start;
    }
  }
}

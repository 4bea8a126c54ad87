import { duration } from './terminal.js';

const BAR_WIDTH = 24;
const REDRAW_MS = 100;
const CLEAR_LINE = '\r\x1b[K';

export interface Progress {
  /** How many hashes this run has finished. */
  items: number;
  /** How much of the total is done, and how much of that an earlier run did. */
  done: number;
  resumed?: number;
}

/** Drawn only on a terminal. Without a total, as from a pipe, it shows the count and the rate. */
export class ProgressBar {
  readonly #noun: string;
  readonly #total: number | undefined;
  readonly #start = performance.now();
  #drawnAt = 0;

  constructor(noun: string, total: number | undefined) {
    this.#noun = noun;
    this.#total = total;
  }

  update({ items, done, resumed = 0 }: Progress): void {
    const now = performance.now();
    if (!process.stderr.isTTY || now - this.#drawnAt < REDRAW_MS) return;
    this.#drawnAt = now;
    const seconds = (now - this.#start) / 1000;
    let line = `${items} ${this.#noun}, ${(items / seconds).toFixed(1)}/s`;
    if (this.#total && done > resumed) {
      const share = Math.min(1, done / this.#total);
      const bar = '#'.repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '-');
      const left = (seconds * (1 - share) * this.#total) / (done - resumed);
      line = `[${bar}] ${Math.floor(100 * share)}%  ${line}, ${duration(left)} left`;
    }
    process.stderr.write(CLEAR_LINE + line.slice(0, (process.stderr.columns || 80) - 1));
  }

  clear(): void {
    if (process.stderr.isTTY) process.stderr.write(CLEAR_LINE);
  }
}

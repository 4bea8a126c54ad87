import type { Progress } from '../../upgrade/writer.js';
import { duration } from './terminal.js';

const BAR_WIDTH = 24;
const REDRAW_MS = 100;
const CLEAR_LINE = '\r\x1b[K';

/**
 * Drawn only on a terminal. Without `totalBytes`, as from a pipe, it shows the count and the rate.
 */
export class ProgressBar {
  readonly #totalBytes: number | undefined;
  readonly #start = performance.now();
  #drawnAt = 0;

  constructor(totalBytes: number | undefined) {
    this.#totalBytes = totalBytes;
  }

  update({ bytes, resumedBytes, hashes }: Progress): void {
    const now = performance.now();
    if (!process.stderr.isTTY || now - this.#drawnAt < REDRAW_MS) return;
    this.#drawnAt = now;
    const seconds = (now - this.#start) / 1000;
    let line = `${hashes} hashes, ${(hashes / seconds).toFixed(1)}/s`;
    if (this.#totalBytes && bytes > resumedBytes) {
      const share = Math.min(1, bytes / this.#totalBytes);
      const bar = '#'.repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '-');
      const left = (seconds * (1 - share) * this.#totalBytes) / (bytes - resumedBytes);
      line = `[${bar}] ${Math.floor(100 * share)}%  ${line}, ${duration(left)} left`;
    }
    process.stderr.write(CLEAR_LINE + line.slice(0, (process.stderr.columns || 80) - 1));
  }

  clear(): void {
    if (process.stderr.isTTY) process.stderr.write(CLEAR_LINE);
  }
}

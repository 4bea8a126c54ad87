import { createHash } from 'node:crypto';
import { changedSinceInterrupted, type Prefix, type Sink } from './sink.js';

export interface Progress {
  /** How many input bytes have been handled, and how many of those an earlier run handled. */
  done: number;
  resumed: number;
  /** Hashes upgraded by this run. */
  items: number;
}

const BYTES_IN_FLIGHT = 2 ** 22;
const WRITE_BYTES = 2 ** 17;
const WRITE_EVERY_MS = 250;

/** Takes pieces in order, each with its replacement to come, and writes them in that order. */
export class Writer {
  readonly #sink: Sink;
  readonly #maxPieces: number;
  readonly #onProgress: (progress: Progress) => void;
  readonly #inputHash = createHash('sha256');
  readonly #progress: Progress;
  readonly #inFlight: [input: string, output: Promise<string> | undefined][] = [];
  #bytesInFlight = 0;
  #input = '';
  #output = '';
  #writtenAt = performance.now();

  constructor(sink: Sink, maxPieces: number, onProgress: (progress: Progress) => void) {
    this.#sink = sink;
    this.#maxPieces = maxPieces;
    this.#onProgress = onProgress;
    this.#progress = { done: 0, resumed: sink.resumed?.length ?? 0, items: 0 };
  }

  get isFull(): boolean {
    return this.#inFlight.length >= this.#maxPieces || this.#bytesInFlight >= BYTES_IN_FLIGHT;
  }

  /** Drops what an earlier run has done, after checking that it did it on the same bytes. */
  skipResumed(bytes: string): string {
    const skipped = bytes.slice(0, Math.max(0, this.#progress.resumed - this.#progress.done));
    if (skipped === '') return bytes;
    this.#inputHash.update(skipped, 'latin1');
    this.#progress.done += skipped.length;
    if (this.#progress.done === this.#progress.resumed) {
      if (this.#prefix().digest !== this.#sink.resumed!.digest)
        throw changedSinceInterrupted('the input');
    }
    return bytes.slice(skipped.length);
  }

  add(input: string, output?: Promise<string>): void {
    output?.catch(() => {}); // The failure is handled later, in order, by settleOldest.
    this.#inFlight.push([input, output]);
    this.#bytesInFlight += input.length;
  }

  async settleOldest(): Promise<void> {
    const [input, output] = this.#inFlight.shift()!;
    this.#bytesInFlight -= input.length;
    this.#output += output ? await output : input;
    this.#input += input;
    if (output) this.#progress.items++;
    const isDue = performance.now() - this.#writtenAt >= WRITE_EVERY_MS;
    if (isDue || this.#output.length >= WRITE_BYTES) await this.#write();
  }

  /** Writes the rest, and gives the digest of all the input. */
  async end(): Promise<string> {
    if (this.#progress.done < this.#progress.resumed) throw changedSinceInterrupted('the input');
    while (this.#inFlight.length > 0) await this.settleOldest();
    await this.#write();
    return this.#prefix().digest;
  }

  #prefix(): Prefix {
    return { length: this.#progress.done, digest: this.#inputHash.copy().digest('hex') };
  }

  async #write(): Promise<void> {
    this.#inputHash.update(this.#input, 'latin1');
    this.#progress.done += this.#input.length;
    await this.#sink.write(Buffer.from(this.#output, 'latin1'), this.#prefix());
    this.#input = this.#output = '';
    this.#writtenAt = performance.now();
    this.#onProgress(this.#progress);
  }
}

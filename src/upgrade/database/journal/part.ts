// A temporary file with some of a large journal's entries.
import { randomUUID } from 'node:crypto';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { linesOf, OWNER_ONLY } from './file.js';
import type { Entry } from './format.js';

export class Part {
  readonly #file: FileHandle;
  /** Bytes, because strings that wait this long would fill the old generation with garbage. */
  readonly #buffer: Buffer;
  #buffered = 0;

  private constructor(file: FileHandle, bufferBytes: number) {
    this.#file = file;
    this.#buffer = Buffer.alloc(bufferBytes);
  }

  /** The file has no name once it is open, so not even a kill leaves a copy of the entries. */
  static async create(bufferBytes: number): Promise<Part> {
    const path = join(tmpdir(), `makwa-restore-${randomUUID()}`);
    const file = await open(path, 'ax+', OWNER_ONLY);
    await unlink(path);
    return new Part(file, bufferBytes);
  }

  async add(entry: Entry): Promise<void> {
    const line = `${JSON.stringify(entry)}\n`;
    const length = Buffer.byteLength(line);
    if (this.#buffered + length > this.#buffer.length) await this.#flush();
    if (length > this.#buffer.length) await this.#file.appendFile(line);
    else this.#buffered += this.#buffer.write(line, this.#buffered);
  }

  /** Yields the entries in the order in which they were added. */
  async *entries(): AsyncIterable<Entry[]> {
    await this.#flush();
    for await (const lines of linesOf(this.#file)) {
      yield lines.flatMap((line) => (line ? JSON.parse(line) : []));
    }
  }

  close(): Promise<void> {
    return this.#file.close();
  }

  async #flush(): Promise<void> {
    await this.#file.appendFile(this.#buffer.subarray(0, this.#buffered));
    this.#buffered = 0;
  }
}

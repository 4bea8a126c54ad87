// Reads a journal back, with all of a row's entries together and in flat memory.
import { createHash, randomUUID } from 'node:crypto';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { throwIfAborted } from '../../../support/abort.js';
import { idOf } from '../sql/reader.js';
import { OWNER_ONLY, openJournal } from './file.js';
import { type Entry, type Header, parseEntry, RUN_MARK } from './format.js';

/** A larger journal is first split by key into temporary files of about this size. */
const PART_BYTES = 2 ** 22;
/** Leaves room under the usual limit on open files. */
const MAX_PARTS = 512;
const BUFFER_CHARACTERS = 2 ** 15;

async function* linesOf(file: FileHandle): AsyncIterable<string[]> {
  let rest = '';
  for await (const chunk of file.createReadStream({
    start: 0,
    encoding: 'utf8',
    autoClose: false,
  })) {
    const lines = (rest + chunk).split(/\r?\n/);
    rest = lines.pop()!;
    yield lines;
  }
  yield [rest];
}

/** The file has no name once it is open, so not even a kill leaves a copy of the entries. */
async function openTemporaryFile(): Promise<FileHandle> {
  const path = join(tmpdir(), `makwa-restore-${randomUUID()}`);
  const file = await open(path, 'ax+', OWNER_ONLY);
  await unlink(path);
  return file;
}

async function groupByRow(chunks: AsyncIterable<Entry[]>): Promise<Entry[][]> {
  const rows = new Map<string, Entry[]>();
  for await (const entries of chunks) {
    for (const entry of entries) {
      const id = idOf(entry.key);
      if (!rows.get(id)?.push(entry)) rows.set(id, [entry]);
    }
  }
  return [...rows.values()];
}

async function* entriesOfPart(part: FileHandle): AsyncIterable<Entry[]> {
  for await (const lines of linesOf(part))
    yield lines.flatMap((line) => (line ? JSON.parse(line) : []));
}

export class JournalReader {
  /** Undefined if the upgrade was stopped before it wrote anything. */
  readonly header: Header | undefined;
  /** Lines that fail their checksum, apart from the torn last entry of a run. */
  damagedEntries = 0;
  readonly #file: FileHandle;

  private constructor(file: FileHandle, header: Header | undefined) {
    this.#file = file;
    this.header = header;
  }

  static async open(path: string): Promise<JournalReader> {
    const { file, header } = await openJournal(path, 'r');
    return new JournalReader(file, header);
  }

  /** Yields many rows at a time. Each row is the list of its entries, oldest first. */
  async *rows(signal: AbortSignal, partBytes = PART_BYTES): AsyncIterable<Entry[][]> {
    const count = Math.min(MAX_PARTS, Math.ceil((await this.#file.stat()).size / partBytes));
    if (count <= 1) return yield await groupByRow(this.#entries(signal));
    const parts: FileHandle[] = [];
    try {
      while (parts.length < count) parts.push(await openTemporaryFile());
      await this.#splitInto(parts, signal);
      for (const part of parts) yield await groupByRow(entriesOfPart(part));
    } finally {
      await Promise.all(parts.map((part) => part.close()));
    }
  }

  close(): Promise<void> {
    return this.#file.close();
  }

  async *#entries(signal: AbortSignal): AsyncIterable<Entry[]> {
    // Shards that start together may each write the header.
    const isHeader = (line: string): boolean => line.startsWith('{');
    let badLines = 0;
    for await (const lines of linesOf(this.#file)) {
      throwIfAborted(signal);
      const entries: Entry[] = [];
      for (const line of lines) {
        const entry = parseEntry(line);
        if (!entry && line !== '' && line !== RUN_MARK && !isHeader(line)) {
          badLines++;
          continue;
        }
        // A torn entry has no line break of its own, so the next run's mark follows it at once.
        this.damagedEntries += badLines - Number(badLines > 0 && line === RUN_MARK);
        badLines = 0;
        if (entry) entries.push(entry);
      }
      yield entries;
    }
    this.damagedEntries += Math.max(0, badLines - 1);
  }

  async #splitInto(parts: readonly FileHandle[], signal: AbortSignal): Promise<void> {
    const buffers = parts.map(() => '');
    for await (const entries of this.#entries(signal)) {
      for (const entry of entries) {
        const digest = createHash('sha256')
          .update(`part ${idOf(entry.key)}`)
          .digest();
        const i = digest.readUInt32BE(0) % parts.length;
        buffers[i] += `${JSON.stringify(entry)}\n`;
        if (buffers[i]!.length < BUFFER_CHARACTERS) continue;
        await parts[i]!.appendFile(buffers[i]!);
        buffers[i] = '';
      }
    }
    for (const [i, part] of parts.entries()) await part.appendFile(buffers[i]!);
  }
}

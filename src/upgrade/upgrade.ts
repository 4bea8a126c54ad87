// Strengthens every hash in a stream: scan, square on all cores, write in order.
import type { Suite } from '../core/suite.js';
import { formatStored } from '../formats/stored.js';
import { Executor } from '../pool/executor.js';
import { hasCode, MakwaError } from '../support/errors.js';
import type { Source } from './input/source.js';
import { type Piece, Scanner } from './scan/scanner.js';
import type { Sink } from './sink.js';
import { Tally } from './tally.js';
import { PIECES_PER_THREAD, type Progress, Writer } from './writer.js';

export interface Upgrade {
  source: Source;
  suites: readonly Suite[];
  workFactor: number;
  threads: number;
  onProgress(progress: Progress): void;
}

async function* piecesOf(source: Source, tally: Tally): AsyncIterable<Piece[]> {
  const scanner = new Scanner(tally);
  let isBinary = false;
  for await (const block of source.blocks()) {
    isBinary = block.isBinary;
    yield scanner.scan(block.bytes, isBinary);
  }
  yield scanner.scan(undefined, isBinary);
}

/** Counts without squaring or writing. */
export async function survey(job: Upgrade): Promise<Tally> {
  const tally = new Tally(job.suites, job.workFactor);
  for await (const pieces of piecesOf(job.source, tally)) {
    for (const { found } of pieces) if (found) tally.count(found);
  }
  tally.checkNotEmpty();
  return tally;
}

export async function upgrade(job: Upgrade, sink: Sink): Promise<Tally> {
  const { source, suites, workFactor, threads } = job;
  const tally = new Tally(suites, workFactor);
  const writer = new Writer(sink, threads, job.onProgress);
  const executor = new Executor({ threads }, PIECES_PER_THREAD);
  const controller = new AbortController();
  let isWorthless = false;
  try {
    for await (const pieces of piecesOf(source, tally)) {
      for (const { bytes, found } of pieces) {
        // A resumed run scans from the start, so its counts are those of an unbroken one.
        const weak = found && tally.count(found);
        const input = writer.skipResumed(bytes);
        if (input === '') continue;
        if (weak) {
          const [hash, { key, id }] = weak;
          const task = { key, value: hash.output, count: workFactor - hash.workFactor };
          const stronger = (output: Uint8Array): string =>
            found.respell(formatStored(id, { ...hash, workFactor, output }));
          writer.add(input, executor.run(task, controller.signal).then(stronger));
        } else {
          writer.add(input);
        }
        while (writer.isFull) await writer.settleOldest();
      }
    }
    const digest = await writer.end();

    isWorthless = true;
    if (source.digest && source.digest !== digest) {
      throw new MakwaError('INVALID_ARGUMENT', 'the input changed while it was being read');
    }
    tally.checkNotEmpty();
    isWorthless = false;
    await sink.publish();
    return tally;
  } catch (error) {
    controller.abort();
    await sink.abandon(isWorthless || hasCode(error, 'MALFORMED_DATA'));
    throw error;
  } finally {
    await executor.close();
  }
}

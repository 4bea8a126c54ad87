// Strengthens or wraps every hash in a stream: scan, square here or on helpers, write in order.

import { connectFleet } from '../../client/fleet.js';
import { MAX_WINDOW } from '../../client/throttle.js';
import type { Squarer } from '../../core/squarer.js';
import type { Suite } from '../../core/suite.js';
import { locally, raiseStored, wrapOld } from '../../hasher/steps.js';
import { Executor } from '../../pool/executor.js';
import { hasCode, MakwaError } from '../../support/errors.js';
import { Tally, type Weak } from '../tally.js';
import type { Source } from './input/source.js';
import type { Wrappable } from './scan/old-hashes.js';
import { type Piece, Scanner } from './scan/scanner.js';
import type { Sink } from './sink.js';
import { type Progress, Writer } from './writer.js';

export interface Upgrade {
  source: Source;
  /** Other functions' hashes are wrapped under the first. */
  suites: readonly Suite[];
  workFactor: number;
  wrap: readonly Wrappable[];
  threads: number;
  helper: { url: string; token: string | undefined } | undefined;
  onProgress(progress: Progress): void;
}

/** Enough in flight to keep the threads busy while the disk syncs, and no more. */
const PIECES_PER_THREAD = 256;
/** A row is two pieces, and rows go on while the oldest waits for a dead helper. */
const PIECES_FOR_HELPERS = 16 * MAX_WINDOW;

function squarerFor({ suites, workFactor, threads, helper }: Upgrade): {
  raise: Squarer;
  close(): unknown;
} {
  if (helper)
    return connectFleet(
      helper.url,
      helper.token,
      suites.map(({ key }) => key),
      workFactor,
    );
  const executor = new Executor({ threads }, PIECES_PER_THREAD);
  return { raise: locally(executor), close: () => executor.close() };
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
  const tally = new Tally(job.suites, job.workFactor, job.wrap);
  for await (const pieces of piecesOf(job.source, tally)) {
    for (const { found } of pieces) if (found) tally.count(found);
  }
  tally.checkNotEmpty();
  return tally;
}

export async function upgrade(job: Upgrade, sink: Sink): Promise<Tally> {
  const { source, suites, workFactor, threads, helper } = job;
  const tally = new Tally(suites, workFactor, job.wrap);
  const writer = new Writer(
    sink,
    helper ? PIECES_FOR_HELPERS : PIECES_PER_THREAD * threads,
    job.onProgress,
  );
  const controller = new AbortController();
  const { signal } = controller;
  let squarer: ReturnType<typeof squarerFor> | undefined;
  let isWorthless = false;

  function replacementOf(weak: Weak, raise: Squarer): Promise<string> {
    if ('hash' in weak)
      return raiseStored({ raise, suite: weak.suite, signal }, weak.hash, workFactor);
    const variant = { preHash: true, postHashLength: 0, workFactor };
    return wrapOld({ raise, suite: suites[0]!, signal }, weak.old, variant);
  }

  try {
    squarer = squarerFor(job);
    for await (const pieces of piecesOf(source, tally)) {
      for (const { bytes, found } of pieces) {
        // A resumed run scans from the start, so its counts are those of an unbroken one.
        const weak = found && tally.count(found);
        const input = writer.skipResumed(bytes);
        if (input === '') continue;
        writer.add(input, weak && replacementOf(weak, squarer.raise).then(found.respell));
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
    await squarer?.close();
  }
}

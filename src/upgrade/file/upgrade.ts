// Strengthens or wraps every hash in a stream: scan, square here or on helpers, write in order.

import { hasCode, MakwaError } from '../../support/errors.js';
import { KeyCheck } from '../key-check.js';
import { replacementOf } from '../replacement.js';
import { type OpenSquarer, openSquarer, type Workforce } from '../squarers.js';
import type { Target } from '../target.js';
import { Census } from './census.js';
import type { Source } from './input/source.js';
import { type Piece, Scanner } from './scan/scanner.js';
import type { Sink } from './sink.js';
import { type Progress, Writer } from './writer.js';

export interface Upgrade extends Workforce {
  source: Source;
  target: Target;
  allowOtherKeys: boolean;
  onProgress(progress: Progress): void;
}

async function* piecesOf({ source, target }: Upgrade): AsyncIterable<Piece[]> {
  const scanner = new Scanner(target);
  let isBinary = false;
  for await (const block of source.blocks()) {
    isBinary = block.isBinary;
    yield scanner.scan(block.bytes, isBinary);
  }
  yield scanner.scan(undefined, isBinary);
}

/** Counts without squaring or writing. */
export async function survey(job: Upgrade): Promise<Census> {
  const census = new Census(job.target);
  for await (const pieces of piecesOf(job)) {
    for (const { found } of pieces) if (found) census.count(found);
  }
  census.checkNotEmpty();
  return census;
}

/** Throws `WRONG_KEY` if there are hashes to wrap, and every Makwa hash is under another key. */
export function checkKey({ target, allowOtherKeys }: Upgrade, keyCheck: KeyCheck): void {
  const refusal = keyCheck.refusal(target, '--allow-other-keys');
  if (refusal && !allowOtherKeys) throw refusal;
}

/** Only a file can be read twice. A stream is checked at its end, before the output is published. */
async function checkKeyInAdvance(job: Upgrade): Promise<void> {
  if (!job.source.digest || !job.target.kinds?.length || job.allowOtherKeys) return;
  const keyCheck = new KeyCheck();
  for await (const pieces of piecesOf(job)) {
    for (const { found } of pieces) if (found) keyCheck.add(found.assessment);
    if (keyCheck.isConfirmed) return;
  }
  checkKey(job, keyCheck);
}

export async function upgrade(job: Upgrade, sink: Sink): Promise<Census> {
  const { source, target } = job;
  const census = new Census(target);
  const controller = new AbortController();
  let squarer: OpenSquarer | undefined;
  let isWorthless = false;

  try {
    await checkKeyInAdvance(job);
    squarer = openSquarer(target, job);
    const writer = new Writer(sink, 2 * squarer.window, job.onProgress); // Each row is two pieces: the hash, and the text after it.
    for await (const pieces of piecesOf(job)) {
      for (const { bytes, found } of pieces) {
        // A resumed run scans from the start, so its counts are those of an unbroken one.
        const weak = found && census.count(found);
        const input = writer.skipResumed(bytes);
        if (input === '') continue;
        const replacement = weak && replacementOf(target, weak, squarer.square, controller.signal);
        writer.add(input, replacement?.then(found!.encodeAsFound));
        while (writer.isFull) await writer.settleOldest();
      }
    }
    const digest = await writer.end();

    isWorthless = true;
    if (source.digest && source.digest !== digest) {
      throw new MakwaError('INVALID_ARGUMENT', 'the input changed while it was being read');
    }
    census.checkNotEmpty();
    checkKey(job, census.tally.keyCheck);
    isWorthless = false;
    await sink.publish();
    return census;
  } catch (error) {
    controller.abort();
    await sink.abandon(isWorthless || hasCode(error, 'MALFORMED_DATA'));
    throw error;
  } finally {
    await squarer?.close();
  }
}

// Estimates how long a real run takes, from what a dry run can measure.
import type { Squarer } from '../../../core/squarer.js';
import { replacementOf } from '../../replacement.js';
import { openSquarer } from '../../squarers.js';
import type { Target } from '../../target.js';
import { formatEntry } from '../journal/format.js';
import type { WeakRow } from '../pass.js';
import type { SqlKey } from './dialect.js';
import { GAP_SLOWDOWN, Pacer } from './pacing.js';
import type { TableReader } from './reader.js';
import { ROUND_TRIPS_PER_BATCH } from './writer.js';

export interface Workload {
  readonly target: Target;
  readonly weakRows: number;
  readonly sample: readonly WeakRow<SqlKey>[];
  readonly threads: number;
  readonly maxRate: number | undefined;
  readonly hasJournal: boolean;
  readonly squaringSeconds: number;
  /** What the dry run took to start and connect, and to read the table. */
  readonly startSeconds: number;
  readonly censusSeconds: number;
}

/** A dry run cannot time a write. Measured, a batch costs about this many reads of its rows. */
const READS_PER_WRITE = 5;
/**
 * The writing pass counts as one read, and the last pass as two, because the new hashes are longer.
 */
const READS_OF_TABLE = 3;
const MAX_TIMED_ROUNDS = 4;

async function secondsOf(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

/** The shortest of a few tries, unless the real run will be too short to warm up. */
async function warmSeconds(rounds: number, work: () => Promise<unknown>): Promise<number> {
  let best = Number.POSITIVE_INFINITY;
  for (let round = 0; round < Math.min(rounds, MAX_TIMED_ROUNDS); round++) {
    best = Math.min(best, await secondsOf(work));
  }
  return best;
}

/** Everything that the sample costs this machine, with one squaring in place of them all. */
async function sampleOverhead(
  { target, sample, threads, hasJournal }: Workload,
  rounds: number,
): Promise<number> {
  const squarer = openSquarer(target, { threads, helper: undefined });
  const squareOnce: Squarer = (job) => squarer.square({ ...job, count: 1 });
  async function replace({ key, stored, weak }: WeakRow<SqlKey>): Promise<void> {
    const replacement = await replacementOf(target, weak, squareOnce);
    if (hasJournal) formatEntry({ key, old: stored!, replacement });
  }
  try {
    return await warmSeconds(rounds, () => Promise.all(sample.map(replace)));
  } finally {
    await squarer.close();
  }
}

export async function estimateSeconds(reader: TableReader, workload: Workload): Promise<number> {
  const { weakRows, sample, maxRate, squaringSeconds, startSeconds, censusSeconds } = workload;
  if (weakRows === 0) return startSeconds + censusSeconds;
  const { session } = reader;
  const samples = weakRows / sample.length;
  const roundTrip = session.roundTripMs / 1000;

  const keys = sample.map(({ key }) => key);
  const lookUps = Math.ceil(keys.length / session.dialect.batchRows);
  const readSeconds = await warmSeconds(samples, () => reader.lookUp(keys));
  const batches = Math.ceil(weakRows / new Pacer(session, maxRate).batchRows);
  const writing =
    batches * ROUND_TRIPS_PER_BATCH * roundTrip +
    samples * READS_PER_WRITE * Math.max(0, readSeconds - lookUps * roundTrip);
  const overhead = samples * (await sampleOverhead(workload, samples));

  // The threads square while this thread prepares rows and writes them.
  const busy = Math.max(
    squaringSeconds + overhead / 2,
    overhead + writing * (session.dialect.locksDatabase ? GAP_SLOWDOWN : 1),
    weakRows / (maxRate ?? Number.POSITIVE_INFINITY),
  );
  return startSeconds + (1 + READS_OF_TABLE) * censusSeconds + busy;
}

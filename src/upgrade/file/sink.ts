// The output of an upgrade: a stream, or a file that appears only when it is complete.
//
// Until then the bytes are in OUT.makwa-partial. OUT.makwa-resume records how many of them are on
// disk, and which input they came from. A resumed run checks both by their digests.
import { createHash, type Hash } from 'node:crypto';
import { createReadStream, type Stats } from 'node:fs';
import {
  type FileHandle,
  open,
  readFile,
  rename,
  rm,
  stat,
  truncate,
  writeFile,
} from 'node:fs/promises';
import { MakwaError } from '../../support/errors.js';
import type { Source } from './input/source.js';

/** The start of a stream: its length and its SHA-256. */
export interface Prefix {
  readonly length: number;
  readonly digest: string;
}

export interface Sink {
  /** The part of the input that an earlier run has already handled. */
  readonly resumed?: Prefix | undefined;
  /** Writes `bytes`. `input` is all the input that has been handled once they are written. */
  write(bytes: Buffer, input: Prefix): Promise<void>;
  publish(): Promise<void>;
  /** Cleans up after a failure. The partial output is kept for resuming, unless `isWorthless`. */
  abandon(isWorthless: boolean): Promise<void>;
}

/** The settings that must be the same for one run to resume another. */
export interface Settings {
  readonly keys: string;
  readonly workFactor: number;
  readonly wrap: string;
}

interface Journal extends Settings {
  readonly version: number;
  readonly wholeInput: string | undefined;
  readonly input: Prefix;
  readonly output: Prefix;
}

/**
 * Increase this when the scanner learns to find more hashes, because an older run's output would
 * keep those weak.
 */
const JOURNAL_VERSION = 4;
/**
 * We save progress so that a kill loses about a twentieth of the run so far, within these bounds.
 */
const LEAST_JOURNAL_MS = 250;
const MOST_JOURNAL_MS = 5000;

export const standardOutput: Sink = {
  write: (bytes) =>
    new Promise((resolve, reject) => {
      process.stdout.write(bytes, (error) => (error ? reject(error) : resolve()));
    }),
  publish: async () => {},
  abandon: async () => {},
};

export function changedSinceInterrupted(what: string): MakwaError {
  const advice = 'run it as before to resume, or add --restart to start again';
  return new MakwaError('INVALID_ARGUMENT', `${what} changed since the interrupted run; ${advice}`);
}

async function hashOfStart(path: string, length: number): Promise<Hash> {
  const hash = createHash('sha256');
  if (length === 0) return hash;
  for await (const chunk of createReadStream(path, { end: length - 1 })) hash.update(chunk);
  return hash;
}

/** The journal and the digest state of the partial file, if both are there and agree. */
async function recover(journalPath: string, partial: string): Promise<[Journal, Hash] | []> {
  try {
    const journal: Journal = JSON.parse(await readFile(journalPath, 'utf8'));
    const hash = await hashOfStart(partial, journal.output.length);
    const isWhole = hash.copy().digest('hex') === journal.output.digest && journal.input.length > 0;
    return isWhole && journal.version === JOURNAL_VERSION ? [journal, hash] : [];
  } catch {
    return []; // We cannot resume, so the run starts from the beginning.
  }
}

async function checkPaths(
  out: string,
  scratch: string[],
  input: Stats | undefined,
  force: boolean | undefined,
): Promise<void> {
  for (const path of [out, ...scratch]) {
    const stats = await stat(path).catch(() => undefined);
    let problem: string | undefined;
    if (stats && stats.ino === input?.ino && stats.dev === input.dev)
      problem = 'is the input, which is never changed';
    else if (stats && !stats.isFile())
      problem = 'is not a regular file; "--out -" writes to a stream';
    else if (stats && path === out && !force) problem = 'already exists; --force replaces it';
    if (problem) throw new MakwaError('INVALID_ARGUMENT', `${path} ${problem}`);
  }
}

export async function openFileSink(
  out: string,
  source: Source,
  target: Settings,
  { force, restart }: { force?: boolean; restart?: boolean },
): Promise<Sink> {
  const partial = `${out}.makwa-partial`;
  const journalPath = `${out}.makwa-resume`;
  const draft = `${journalPath}-draft`;
  const scratch = [partial, journalPath, draft];
  const removeScratch = (): Promise<unknown> =>
    Promise.all(scratch.map((path) => rm(path, { force: true })));
  await checkPaths(out, scratch, source.stats, force);

  const [journal, hash = createHash('sha256')] = restart ? [] : await recover(journalPath, partial);
  if (journal) {
    if (journal.keys !== target.keys) throw changedSinceInterrupted('the key');
    if (journal.workFactor !== target.workFactor) throw changedSinceInterrupted('the work factor');
    if (journal.wrap !== target.wrap) throw changedSinceInterrupted('--wrap');
    if (journal.wholeInput !== source.digest) throw changedSinceInterrupted('the input');
  } else {
    await removeScratch();
  }
  let length = journal?.output.length ?? 0;
  if (journal) await truncate(partial, length); // We truncate first, because Windows cannot truncate a file that is open for appending.
  const file: FileHandle = await open(partial, journal ? 'a' : 'ax', 0o600);
  const start = performance.now();
  let journalledAt = start;
  let canResume = journal !== undefined;

  return {
    resumed: journal?.input,

    async write(bytes, input) {
      await file.appendFile(bytes);
      hash.update(bytes);
      length += bytes.length;
      const interval = Math.min(MOST_JOURNAL_MS, LEAST_JOURNAL_MS + (journalledAt - start) / 20);
      if (performance.now() - journalledAt < interval) return;
      await file.datasync();
      const output = { length, digest: hash.copy().digest('hex') };
      const entry: Journal = {
        ...target,
        version: JOURNAL_VERSION,
        wholeInput: source.digest,
        input,
        output,
      };
      await writeFile(draft, JSON.stringify(entry), { mode: 0o600 });
      await rename(draft, journalPath);
      journalledAt = performance.now();
      canResume = true;
    },

    async publish() {
      await file.sync();
      const onDisk = await hashOfStart(partial, Number.POSITIVE_INFINITY);
      if (onDisk.digest('hex') !== hash.digest('hex')) {
        const message = `${partial} was changed meanwhile; is another upgrade writing ${out}?`;
        throw new MakwaError('INVALID_ARGUMENT', message);
      }
      // We copy only the owner's permissions, because the new file may have another group than the
      // input.
      if (source.stats?.isFile()) await file.chmod(source.stats.mode & 0o600);
      await file.close();
      await rename(partial, out);
      await removeScratch();
    },

    async abandon(isWorthless) {
      await file.close();
      if (isWorthless || !canResume) await removeScratch();
    },
  };
}

// Decides what becomes of each string found, and keeps the counts.
import { decodeStored, type Suite } from '../core/suite.js';
import type { StoredHash } from '../formats/stored.js';
import { hasCode, MakwaError } from '../support/errors.js';
import type { Found } from './scanner.js';

export type Problem = 'postHashed' | 'otherKey' | 'damaged';

export interface Summary extends Record<Problem | 'upgraded' | 'alreadyStrong', number> {
  /** Where the first MAX_LINES strings with each problem are. */
  lines: Record<Problem, number[]>;
}

/** Keeps memory flat on a table where every row has a problem. */
const MAX_LINES = 100_000;

export class Tally {
  readonly summary: Summary = {
    upgraded: 0,
    alreadyStrong: 0,
    postHashed: 0,
    otherKey: 0,
    damaged: 0,
    lines: { postHashed: [], otherKey: [], damaged: [] },
  };
  /** The squarings that the upgrades take. */
  squarings = 0;
  readonly #suites: readonly Suite[];
  readonly #workFactor: number;

  constructor(suites: readonly Suite[], workFactor: number) {
    this.#suites = suites;
    this.#workFactor = workFactor;
  }

  /** Gives the decoded hash if it is to be upgraded. */
  count({ stored, line }: Found): [StoredHash, Suite] | undefined {
    let problem: Problem = 'postHashed';
    try {
      const [hash, suite] = decodeStored(this.#suites, stored);
      if (hash.workFactor >= this.#workFactor) {
        this.summary.alreadyStrong++;
        return undefined;
      }
      if (hash.postHashLength === 0) {
        this.summary.upgraded++;
        this.squarings += this.#workFactor - hash.workFactor;
        return [hash, suite];
      }
    } catch (error) {
      if (!hasCode(error, 'WRONG_KEY', 'MALFORMED_HASH')) throw error;
      problem = error.code === 'WRONG_KEY' ? 'otherKey' : 'damaged';
    }
    if (++this.summary[problem] <= MAX_LINES) this.summary.lines[problem].push(line);
    return undefined;
  }

  checkNotEmpty(): void {
    const { upgraded, alreadyStrong, postHashed, damaged, otherKey, lines } = this.summary;
    if (upgraded + alreadyStrong + postHashed + damaged > 0) return;
    if (otherKey > 0) {
      const found = `${otherKey} of another key, the first on line ${lines.otherKey[0]}`;
      throw new MakwaError('WRONG_KEY', `no hash of this key was found, but ${found}: wrong key?`);
    }
    const causes = 'it may be empty, compressed or encrypted, or hold its hashes in hex or UTF-32';
    throw new MakwaError('MALFORMED_DATA', `no Makwa hash was found in the input: ${causes}`);
  }
}

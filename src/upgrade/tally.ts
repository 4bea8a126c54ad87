// Decides what becomes of each string found, and keeps the counts.
import { decodeStored, type Suite } from '../core/suite.js';
import type { StoredHash } from '../formats/stored.js';
import { hasCode, MakwaError } from '../support/errors.js';
import { makwaStrings } from './scan/makwa-strings.js';
import type { Found, Quarry } from './scan/scanner.js';

/** What is left as it was, and so makes the exit status 1. */
export const PROBLEMS = ['postHashed', 'otherKey', 'damaged', 'notReplaceable'] as const;
export type Problem = (typeof PROBLEMS)[number];

/** `notReplaceable` is there only if it is not 0. */
export interface Summary extends Partial<Record<Problem, number>> {
  upgraded: number;
  alreadyStrong: number;
  /** Where the first MAX_LINES strings with each problem are. */
  lines: Partial<Record<Problem, number[]>>;
}

/** Keeps memory flat on a table where every row has a problem. */
const MAX_LINES = 100_000;

export class Tally implements Quarry {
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
  readonly search: Quarry['search'];
  readonly #suites: readonly Suite[];
  readonly #workFactor: number;

  constructor(suites: readonly Suite[], workFactor: number) {
    this.search = makwaStrings(suites.map(({ id }) => id));
    this.#suites = suites;
    this.#workFactor = workFactor;
  }

  rank(stored: string): number {
    const reading = this.#read(stored);
    return reading === 'damaged' ? 0 : reading === 'otherKey' ? 1 : 2;
  }

  /** Gives the decoded hash if it is to be upgraded. */
  count({ stored, line, isReplaceable }: Found): [StoredHash, Suite] | undefined {
    const reading = this.#read(stored);
    if (typeof reading === 'string') return this.#note(reading, line);
    const [{ workFactor, postHashLength }] = reading;
    if (workFactor >= this.#workFactor) {
      this.summary.alreadyStrong++;
      return undefined;
    }
    if (postHashLength > 0) return this.#note('postHashed', line);
    if (!isReplaceable) return this.#note('notReplaceable', line);
    this.summary.upgraded++;
    this.squarings += this.#workFactor - workFactor;
    return reading;
  }

  checkNotEmpty(): void {
    const { upgraded, alreadyStrong, otherKey, lines } = this.summary;
    const hasOwn = PROBLEMS.some((problem) => problem !== 'otherKey' && this.summary[problem]);
    if (hasOwn || upgraded + alreadyStrong > 0) return;
    if (otherKey) {
      const found = `${otherKey} of another key, the first on line ${lines.otherKey![0]}`;
      throw new MakwaError('WRONG_KEY', `no hash of this key was found, but ${found}: wrong key?`);
    }
    const causes = 'it may be empty, compressed or encrypted';
    throw new MakwaError('MALFORMED_DATA', `no Makwa hash was found in the input: ${causes}`);
  }

  #read(stored: string): [StoredHash, Suite] | 'otherKey' | 'damaged' {
    try {
      return decodeStored(this.#suites, stored);
    } catch (error) {
      if (!hasCode(error, 'WRONG_KEY', 'MALFORMED_HASH')) throw error;
      return error.code === 'WRONG_KEY' ? 'otherKey' : 'damaged';
    }
  }

  #note(problem: Problem, line: number): undefined {
    const { summary } = this;
    summary[problem] = (summary[problem] ?? 0) + 1;
    summary.lines[problem] ??= [];
    if (summary[problem] <= MAX_LINES) summary.lines[problem].push(line);
  }
}

// Decides what becomes of each string found, and keeps the counts.
import { decodeStored, type Suite } from '../core/suite.js';
import type { StoredHash } from '../formats/stored.js';
import { type OldHash, Schemes } from '../hasher/schemes.js';
import { argon2, bcrypt, pbkdf2 } from '../legacy/index.js';
import { hasCode, MakwaError } from '../support/errors.js';
import { makwaStrings } from './file/scan/makwa-strings.js';
import { hasUsualDigest, kindOf, oldHashes, type Wrappable } from './file/scan/old-hashes.js';
import type { Found, Quarry } from './file/scan/scanner.js';

/** What is left as it was, and so makes the exit status 1. */
export const PROBLEMS = ['postHashed', 'otherKey', 'damaged', 'notReplaceable'] as const;
export type Problem = (typeof PROBLEMS)[number];

/** `notReplaceable` and `notWrapped` are there only if not empty, and `wrapped` if asked for. */
export interface Summary extends Partial<Record<Problem | 'wrapped', number>> {
  upgraded: number;
  alreadyStrong: number;
  /** Other functions' hashes, of the kinds that were not asked for. */
  notWrapped?: Partial<Record<Wrappable, number>>;
  /** Where the first MAX_LINES strings with each problem are. */
  lines: Partial<Record<Problem, number[]>>;
}

/** What to raise, or what to wrap. */
export type Weak = { hash: StoredHash; suite: Suite } | { old: OldHash };

/** Keeps memory flat on a table where every row has a problem. */
const MAX_LINES = 100_000;

/** Wrapping reads a hash's settings, and never runs its function. */
function unused(): never {
  throw new MakwaError('UNKNOWN_SCHEME', 'an upgrade verifies no password');
}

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
  readonly #wrap: readonly Wrappable[];
  readonly #schemes = new Schemes([bcrypt(unused), argon2(unused), pbkdf2()]);

  constructor(suites: readonly Suite[], workFactor: number, wrap: readonly Wrappable[] = []) {
    const ours = makwaStrings(suites.map(({ id }) => id));
    this.search = (text) => [...ours(text), ...oldHashes(text)].sort((a, b) => a.start - b.start);
    this.#suites = suites;
    this.#workFactor = workFactor;
    this.#wrap = wrap;
    if (wrap.length > 0) this.summary.wrapped = 0;
  }

  rank(stored: string): number {
    const reading = this.#read(stored);
    if (typeof reading === 'string') return reading === 'damaged' ? 0 : 1;
    // A fold may cut one of Argon2's digests to another length that is allowed.
    return 'old' in reading && hasUsualDigest(stored) ? 2 + stored.length : 2;
  }

  count({ stored, line, isReplaceable, canGrow }: Found): Weak | undefined {
    const { summary } = this;
    const kind = kindOf(stored);
    const reading = this.#read(stored);
    if (kind && !this.#wrap.includes(kind)) {
      if (reading === 'damaged') return undefined;
      summary.notWrapped = { ...summary.notWrapped, [kind]: (summary.notWrapped?.[kind] ?? 0) + 1 };
      return undefined;
    }
    if (typeof reading === 'string') return this.#note(reading, line);
    if ('old' in reading) {
      if (!canGrow) return this.#note('notReplaceable', line);
      summary.wrapped!++;
      this.squarings += this.#workFactor;
      return reading;
    }

    const { workFactor, postHashLength } = reading.hash;
    if (workFactor >= this.#workFactor) {
      summary.alreadyStrong++;
      return undefined;
    }
    if (postHashLength > 0) return this.#note('postHashed', line);
    if (!isReplaceable) return this.#note('notReplaceable', line);
    summary.upgraded++;
    this.squarings += this.#workFactor - workFactor;
    return reading;
  }

  checkNotEmpty(): void {
    const { upgraded, alreadyStrong, wrapped = 0, otherKey, notWrapped, lines } = this.summary;
    const hasOwn = PROBLEMS.some((problem) => problem !== 'otherKey' && this.summary[problem]);
    if (hasOwn || upgraded + alreadyStrong + wrapped > 0) return;
    if (otherKey) {
      const found = `${otherKey} of another key, the first on line ${lines.otherKey![0]}`;
      throw new MakwaError('WRONG_KEY', `no hash of this key was found, but ${found}: wrong key?`);
    }
    const cause = notWrapped
      ? `it has other functions' hashes, which --wrap ${Object.keys(notWrapped)} puts under Makwa`
      : 'it may be empty, compressed or encrypted';
    throw new MakwaError('MALFORMED_DATA', `no Makwa hash was found in the input: ${cause}`);
  }

  #read(stored: string): Weak | 'otherKey' | 'damaged' {
    try {
      if (kindOf(stored)) {
        const old = this.#schemes.recognize(stored);
        return old ? { old } : 'damaged';
      }
      const [hash, suite] = decodeStored(this.#suites, stored);
      return { hash, suite };
    } catch (error) {
      if (!hasCode(error, 'WRONG_KEY', 'MALFORMED_HASH', 'WORK_FACTOR_TOO_HIGH')) throw error;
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

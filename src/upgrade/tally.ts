// The counts of an upgrade, and where to find what it left.
import { type Assessment, isWeak, PROBLEMS, type Problem } from './assessment.js';
import { KeyCheck } from './key-check.js';

/**
 * What an upgrade did with each hash. `wrapped` is present if wrapping was asked for, and the other
 * optional counts if they are not 0.
 */
export interface Counts {
  /** Makwa hashes that were strengthened to the target. */
  upgraded: number;
  /** Makwa hashes that were already at the target, or above it. */
  alreadyStrong: number;
  /** Makwa hashes that cannot be strengthened, because they are post-hashed. */
  postHashed: number;
  /** Makwa hashes under a key that the hasher does not have. */
  otherKey: number;
  /** Hashes that are cut or altered. */
  damaged: number;
  /** Legacy hashes that were put under Makwa. */
  wrapped?: number;
  /** Locked accounts, which are left as they are. */
  locked?: number;
  /** Rows with NULL or a blank. */
  empty?: number;
  /** Hashes that were left, because replacing them could break the data around them. */
  notReplaceable?: number;
  /** Values in no known format, which may be passwords in the clear. */
  unknown?: number;
  /** New hashes that the store did not accept. */
  notWritten?: number;
  /** The legacy hashes that were not wrapped, counted by kind. */
  notWrapped?: Record<string, number>;
  /**
   * Present if the hasher has no `from`, and there are hashes that usually need it. It counts them by
   * application. Without `from`, some of those users' correct passwords will not match.
   */
  needsFrom?: Record<string, number>;
  /** The length of the longest new hash. The column must be at least this wide. */
  width?: number;
}

/**
 * Keeps memory flat on a table where every row has a problem.
 * @internal
 */
export const MAX_PLACES = 100_000;

/** A place is a line of a file, or the key of a row. */
export class Tally<Place> {
  readonly counts: Counts = {
    upgraded: 0,
    alreadyStrong: 0,
    postHashed: 0,
    otherKey: 0,
    damaged: 0,
  };
  readonly places: Partial<Record<Problem, Place[]>> = {
    postHashed: [],
    otherKey: [],
    damaged: [],
  };
  readonly placesByKind: Record<string, Place[]> = {};
  readonly keyCheck = new KeyCheck();
  /** How many squarings the replacements need. */
  squarings = 0;

  constructor(isWrapping: boolean) {
    if (isWrapping) this.counts.wrapped = 0;
  }

  get hasProblems(): boolean {
    return PROBLEMS.some((problem) => this.counts[problem]);
  }

  count(assessment: Assessment, place: () => Place): void {
    const { counts } = this;
    const { outcome, kind, neededFrom } = assessment;
    const record = <Name extends string>(
      lists: Partial<Record<Name, Place[]>>,
      name: Name,
    ): void => {
      lists[name] ??= [];
      if (lists[name].length < MAX_PLACES) lists[name].push(place());
    };

    this.keyCheck.add(assessment);
    if (outcome !== 'notWrapped') counts[outcome] = (counts[outcome] ?? 0) + 1;
    if (PROBLEMS.includes(outcome as Problem)) record(this.places, outcome as Problem);
    if (assessment.isUnwanted) {
      counts.notWrapped ??= {};
      counts.notWrapped[kind!] = (counts.notWrapped[kind!] ?? 0) + 1;
      record(this.placesByKind, kind!);
    }
    if (neededFrom)
      counts.needsFrom = {
        ...counts.needsFrom,
        [neededFrom]: (counts.needsFrom?.[neededFrom] ?? 0) + 1,
      };
    if (isWeak(assessment)) {
      this.squarings += assessment.squarings;
      if (counts.wrapped !== undefined) this.needWidth(assessment.length);
    }
  }

  needWidth(length: number): void {
    this.counts.width = Math.max(this.counts.width ?? 0, length);
  }
}

// The counts of an upgrade, and where to find what it left.
import { type Assessment, isWeak, PROBLEMS, type Problem } from './assessment.js';
import { KeyCheck } from './key-check.js';

/** The first five are always there, `wrapped` if asked for, and the others if they are not 0. */
export interface Counts {
  upgraded: number;
  alreadyStrong: number;
  postHashed: number;
  otherKey: number;
  damaged: number;
  wrapped?: number;
  locked?: number;
  empty?: number;
  notReplaceable?: number;
  unknown?: number;
  notWritten?: number;
  /** Other functions' hashes that were left, by kind. */
  notWrapped?: Record<string, number>;
  /**
   * Present if the hasher has no `from`, and there are hashes that usually need it. It counts them by
   * application. Without `from`, some of those users' correct passwords will not match.
   */
  needsFrom?: Record<string, number>;
  /** The longest new string, in characters. */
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

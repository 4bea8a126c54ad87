// Passes through a live table until one finds nothing to do.
import type { Squarer } from '../../core/squarer.js';
import type { Problem, Weak } from '../assessment.js';
import { replacementOf } from '../replacement.js';
import type { Counts } from '../tally.js';
import { Pass, type Walk } from './pass.js';

export interface TableSummary<Key> extends Counts {
  rows: number;
  /** Of the first 100,000 rows with each problem, and of each kind that was left. */
  keys: Partial<Record<Problem, Key[]>>;
  notWrappedKeys?: Record<string, Key[]>;
  /** Whether every row is at the target, but for those that are NULL, blank or locked. */
  isComplete: boolean;
}

/** An application that still writes weak hashes could keep it going for ever. */
const MAX_PASSES = 3;

export function summaryOf<Key>({ tally, rows }: Pass<Key>): TableSummary<Key> {
  const { counts, places, placesByKind } = tally;
  const isComplete = !tally.hasProblems && !counts.notWrapped;
  const summary: TableSummary<Key> = { rows, ...counts, keys: places, isComplete };
  if (counts.notWrapped) summary.notWrappedKeys = placesByKind;
  return summary;
}

export class TableUpgrade<Key> {
  readonly #walk: Walk<Key>;
  readonly #replaced = { upgraded: 0, wrapped: 0 };
  #replacedBefore = 0;
  #width = 0;
  #pass: Pass<Key>;

  constructor(walk: Walk<Key>) {
    this.#walk = walk;
    this.#pass = new Pass(walk);
  }

  /** So far. The last pass knows what is left, and meets the work of the others as strong rows. */
  get summary(): TableSummary<Key> {
    const summary = summaryOf(this.#pass);
    summary.alreadyStrong = Math.max(0, summary.alreadyStrong - this.#replacedBefore);
    summary.upgraded = this.#replaced.upgraded;
    if (summary.wrapped !== undefined) summary.wrapped = this.#replaced.wrapped;
    if (this.#width > 0) summary.width = this.#width;
    return summary;
  }

  /** Rows behind a pass may be written meanwhile, which is why a pass that wrote is not the last. */
  async run(
    { raise, window }: { raise: Squarer; window: number },
    onReplaced: (weak: Weak, replaced: number) => void,
  ): Promise<void> {
    const replaced = (): number => this.#replaced.upgraded + this.#replaced.wrapped;
    for (let passes = 0; passes < MAX_PASSES; passes++) {
      this.#replacedBefore = replaced();
      this.#pass = new Pass(this.#walk, {
        window,
        refused: this.#pass.refused,
        replacementOf: (weak, signal) => replacementOf(this.#walk.target, weak, raise, signal),
        onReplaced: (weak) => {
          this.#replaced[weak.outcome]++;
          this.#width = Math.max(this.#width, weak.length);
          onReplaced(weak, replaced());
        },
      });
      await this.#pass.run();
      if (replaced() === this.#replacedBefore) return;
    }
  }
}

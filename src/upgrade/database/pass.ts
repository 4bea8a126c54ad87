// One walk through a table: assess each row, and replace the weak ones while others are read.
import { accountText } from '../../hasher/stored.js';
import { onAbort, throwIfAborted } from '../../support/abort.js';
import { checkArray } from '../../support/arguments.js';
import { hasCode, MakwaError } from '../../support/errors.js';
import { type Assessment, assess, isWeak, type Weak } from '../assessment.js';
import { Tally } from '../tally.js';
import type { Target } from '../target.js';
import type { RowStore, StoredRow } from './store.js';

export interface Walk<Key> {
  readonly store: RowStore<Key>;
  readonly target: Target;
  /** The column's, in characters. */
  readonly width: number;
  readonly signal: AbortSignal | undefined;
}

/** Without it a pass only counts. */
export interface Writing {
  /** How many rows to have in flight. */
  readonly window: number;
  /** Hashes that an earlier pass could not write. */
  readonly refused: ReadonlySet<string>;
  replacementOf(weak: Weak, signal: AbortSignal): Promise<string>;
  onReplaced(weak: Weak): void;
}

export interface KindCount {
  kind: string;
  workFactor?: number;
  rows: number;
}

const PAGE_ROWS = 1000;
/** For a row that changes again each time. */
const MAX_TRIES = 8;

/** Undefined for a value that is not text. */
export function textOf(stored: StoredRow<unknown>['stored']): string | undefined {
  try {
    return accountText(stored) ?? '';
  } catch (error) {
    if (hasCode(error, 'MALFORMED_HASH', 'INVALID_ARGUMENT')) return undefined;
    throw error;
  }
}

export function assessValue(target: Target, stored: StoredRow<unknown>['stored']): Assessment {
  const text = textOf(stored);
  return text === undefined ? { outcome: 'unknown' } : assess(target, text);
}

const fingerprintOf = (key: unknown): string =>
  JSON.stringify(key, (_, value) => (typeof value === 'bigint' ? `${value}` : value));

export class Pass<Key> {
  readonly tally: Tally<Key>;
  readonly kinds = new Map<string, KindCount>();
  readonly refused = new Set<string>();
  rows = 0;
  readonly #walk: Walk<Key>;
  readonly #writing: Writing | undefined;
  readonly #inFlight = new Set<Promise<void>>();
  readonly #stop = new AbortController();
  #onRoom: (() => void) | undefined;
  #failure: { error: unknown } | undefined;

  constructor(walk: Walk<Key>, writing?: Writing) {
    this.#walk = walk;
    this.#writing = writing;
    this.tally = new Tally(walk.target.kinds?.length !== 0);
  }

  /** When it settles, by an abort or a failure too, no write is under way and the counts are true. */
  async run(onPage?: (rows: number) => void): Promise<void> {
    const forget = onAbort(this.#walk.signal, () => this.#stop.abort());
    await this.#readAll(onPage).catch((error) => this.#fail(error));
    await Promise.all(this.#inFlight);
    forget();
    throwIfAborted(this.#walk.signal);
    if (this.#failure) throw this.#failure.error;
  }

  #fail(error: unknown): void {
    this.#failure ??= { error };
    this.#stop.abort();
  }

  async #readAll(onPage: ((rows: number) => void) | undefined): Promise<void> {
    throwIfAborted(this.#walk.signal);
    for (let after: Key | undefined; ; ) {
      const page = checkArray("read's result", await this.#walk.store.read(after, PAGE_ROWS));
      if (page.length === 0) return;
      const last = page.at(-1)!.key;
      if (last === undefined || fingerprintOf(last) === fingerprintOf(after)) {
        throw new MakwaError(
          'INVALID_ARGUMENT',
          'read must give rows with keys, from after the last one',
        );
      }
      for (const row of page) {
        throwIfAborted(this.#stop.signal);
        this.#take(row);
        if (this.#inFlight.size >= (this.#writing?.window ?? 1)) {
          await new Promise<void>((wake) => {
            this.#onRoom = wake;
          });
        }
      }
      after = last;
      onPage?.(this.rows);
    }
  }

  #take(row: StoredRow<Key>): void {
    const assessment = assessValue(this.#walk.target, row.stored);
    if (!this.#writing || !isWeak(assessment)) {
      this.#count(row, assessment);
      return;
    }
    const settling = this.#settle(this.#writing, row, assessment)
      .catch((error) => this.#fail(error))
      .finally(() => {
        this.#inFlight.delete(settling);
        this.#onRoom?.();
      });
    this.#inFlight.add(settling);
  }

  async #settle(writing: Writing, first: StoredRow<Key>, weak: Weak): Promise<void> {
    const { store, target, width } = this.#walk;
    let row = first;
    let assessment: Assessment = weak;
    for (let tries = 0; isWeak(assessment); tries++) {
      const old = textOf(row.stored)!;
      if (assessment.length > width) return this.#count(row, { outcome: 'notReplaceable' });
      if (tries === MAX_TRIES || writing.refused.has(old)) return this.#refuse(row, old);

      const replacement = await writing.replacementOf(assessment, this.#stop.signal);
      throwIfAborted(this.#stop.signal);
      row = { ...row, stored: await store.swap(row, replacement) };
      if (textOf(row.stored) === old) return this.#refuse(row, old);
      if (textOf(row.stored) === replacement) {
        writing.onReplaced(assessment);
        break;
      }
      assessment = assessValue(target, row.stored); // It changed meanwhile, and may be weak again.
    }
    this.#count(row, assessment);
  }

  #refuse(row: StoredRow<Key>, old: string): void {
    this.refused.add(old);
    this.#count(row, { outcome: 'notWritten' });
  }

  #count({ key }: StoredRow<Key>, assessment: Assessment): void {
    const { kind, workFactor } = assessment;
    this.rows++;
    this.tally.count(assessment, () => key);
    if (isWeak(assessment)) this.tally.needWidth(assessment.length);
    if (!kind) return;
    const name = `${kind} ${workFactor}`;
    if (!this.kinds.has(name)) this.kinds.set(name, { kind, workFactor, rows: 0 });
    this.kinds.get(name)!.rows++;
  }
}

// A column of an SQL table as a store. Swaps that are ready together share a short transaction,
// which is committed only if every new hash reads back whole.

import type { Stored } from '../../hasher/stored.js';
import { MakwaError } from '../../support/errors.js';
import { backOff } from '../../support/waiting.js';
import type { Connection } from './dialect.js';
import { textOf } from './pass.js';
import { type Names, readSchema, type Schema } from './schema.js';
import { PATIENCE_MS, type Session } from './session.js';
import { type SqlKey, type Statement, Statements } from './statements.js';
import type { RowStore, StoredRow } from './store.js';

type Row = StoredRow<SqlKey>;
type Value = Row['stored'];

interface Swap {
  readonly row: Row;
  readonly replacement: string;
}

const MAX_SWAPS_TOGETHER = 64;

export class SqlStore implements RowStore<SqlKey> {
  readonly schema: Schema;
  readonly #session: Session;
  readonly #statements: Statements;
  readonly #reasons = new Set<string>();
  /** The swaps that wait for the connection, and what their transaction will give. */
  #gathering: { swaps: Swap[]; values: Promise<Value[] | undefined> } | undefined;

  private constructor(session: Session, schema: Schema, where: string | undefined) {
    this.schema = schema;
    this.#session = session;
    this.#statements = new Statements(session.dialect, schema, where);
  }

  static async open(session: Session, names: Names, where: string | undefined): Promise<SqlStore> {
    const schema = await session.use((connection) =>
      readSchema(session.dialect, connection, names),
    );
    const store = new SqlStore(session, schema, where);
    const { rows } = await session.use(({ query }) => query(...store.#statements.withoutKey()));
    if (rows.length === 0) return store;
    const message =
      'some rows have NULL for a key; name another column with --id, or leave them out with --where';
    throw new MakwaError('INVALID_ARGUMENT', message);
  }

  read(after: SqlKey | undefined, limit: number): Promise<Row[]> {
    return this.#session.use((connection) =>
      this.#select(connection, this.#statements.page(after, limit)),
    );
  }

  /** The parts of a composite key are joined by commas. */
  show(key: SqlKey): string {
    return this.schema.key.map(({ show = String }, i) => show(key[i]!)).join();
  }

  /** The row whose key `show` gives as `shown`. */
  async find(shown: string): Promise<Row | undefined> {
    const columns = this.schema.key;
    const parts = columns.length === 1 ? [shown] : shown.split(',');
    if (parts.length !== columns.length) return undefined;
    let keys: SqlKey[] = [[]];
    for (const [i, { parse = (part: string) => [part] }] of columns.entries()) {
      keys = keys.flatMap((start) => parse(parts[i]!).map((part) => [...start, part]));
    }
    return (
      await this.#session.use((connection) => this.#select(connection, this.#statements.rows(keys)))
    )[0];
  }

  async swap(row: Row, replacement: string): Promise<Value> {
    const swap = { row, replacement };
    if (!this.#gathering || this.#gathering.swaps.length === MAX_SWAPS_TOGETHER) this.#gather();
    const { swaps, values } = this.#gathering!;
    const place = swaps.push(swap) - 1;
    const together = await values;
    // One row that is locked or refused must not hold up the others.
    return together ? together[place] : this.#swapAlone(swap);
  }

  #gather(): void {
    const swaps: Swap[] = [];
    const transacting = this.#session.use(
      (connection) => {
        if (this.#gathering?.swaps === swaps) this.#gathering = undefined;
        return this.#transact(connection, swaps);
      },
      ['contended', 'refused'],
    );
    const values = transacting.catch((error) => {
      if (error instanceof MakwaError) throw error;
      return undefined;
    });
    this.#gathering = { swaps, values };
  }

  async #swapAlone(swap: Swap): Promise<Value> {
    const session = this.#session;
    const start = performance.now();
    let reason = 'it did not read back as it was written, as when a trigger changes it';
    for (let attempt = 0; ; attempt++) {
      try {
        const values = await session.use(
          (connection) => this.#transact(connection, [swap]),
          ['contended', 'refused'],
        );
        if (values) return values[0];
        break;
      } catch (error) {
        if (error instanceof MakwaError) throw error;
        if (
          session.dialect.troubleOf(error) === 'refused' ||
          performance.now() - start > PATIENCE_MS
        ) {
          reason = `the database refused it with ${session.explain(error)}`;
          break;
        }
        await backOff(attempt + 3, session.signal);
      }
    }
    if (!this.#reasons.has(reason)) session.note(`A new hash was not stored: ${reason}.`);
    this.#reasons.add(reason);
    return (await session.use((connection) => this.#valuesOf(connection, [swap], false)))[0];
  }

  /**
   * What the rows hold afterwards, or undefined if it was rolled back. After a commit whose reply was
   * lost it can be repeated: the rows then hold their replacements.
   */
  async #transact(connection: Connection, swaps: readonly Swap[]): Promise<Value[] | undefined> {
    const { query } = connection;
    const { begin, settle } = this.#session.dialect;
    let isCommitted = false;
    try {
      for (const statement of begin) await query(statement);
      // Once the rows are locked, any difference afterwards is this transaction's own doing.
      const before = await this.#valuesOf(connection, swaps, true);
      const expected = before.map(textOf);
      for (const [i, { row, replacement }] of swaps.entries()) {
        if (expected[i] !== textOf(row.stored)) continue;
        const { changed } = await query(
          ...this.#statements.swap(row.key, before[i] as Stored, replacement),
        );
        if (changed > 1) return undefined;
        expected[i] = replacement;
      }
      for (const statement of settle) await query(statement);
      const after = await this.#valuesOf(connection, swaps, false);
      if (after.some((value, i) => textOf(value) !== expected[i])) return undefined;
      await query('COMMIT');
      isCommitted = true;
      return after;
    } finally {
      // It fails if the connection is gone, or the database has rolled back by itself.
      if (!isCommitted) await query('ROLLBACK').catch(() => {});
    }
  }

  async #valuesOf(
    connection: Connection,
    swaps: readonly Swap[],
    locking: boolean,
  ): Promise<Value[]> {
    const keys = swaps.map(({ row }) => row.key);
    const rows = await this.#select(connection, this.#statements.rows(keys, { locking }));
    const values = new Map(rows.map(({ key, stored }) => [JSON.stringify(key), stored]));
    return keys.map((key) => values.get(JSON.stringify(key)));
  }

  async #select({ query }: Connection, statement: Statement): Promise<Row[]> {
    const { rows } = await query(...statement);
    return rows.map(([value, ...key]) => ({
      key: key as string[],
      stored: this.schema.hash.stored(value),
    }));
  }
}

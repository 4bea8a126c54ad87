// The statements of an upgrade, in any dialect.
import type { Stored } from '../../hasher/stored.js';
import type { Bind, Dialect } from './dialect.js';
import type { Schema } from './schema.js';

/** The text of each of a key's columns. */
export type SqlKey = readonly string[];
export type Statement = [sql: string, parameters: unknown[]];

export class Statements {
  readonly #dialect: Dialect;
  readonly #schema: Schema;
  /** The operator's own SQL. A line of its own ends any comment in it. */
  readonly #scope: string;
  readonly #select: string;
  readonly #order: string;

  constructor(dialect: Dialect, schema: Schema, where: string | undefined) {
    const { table, hash, key } = schema;
    this.#dialect = dialect;
    this.#schema = schema;
    this.#scope = where === undefined ? '1 = 1' : `(${where}\n)`;
    this.#select = `SELECT ${[hash, ...key].map(({ select }) => select).join(', ')} FROM ${table}`;
    this.#order = `ORDER BY ${key.map(({ sql }) => sql).join(', ')}`;
  }

  page(after: SqlKey | undefined, limit: number): Statement {
    return this.#build((bind) => {
      const rest = after ? ` AND ${this.#isAfter(after, 0, bind)}` : '';
      return `${this.#select} WHERE ${this.#scope}${rest} ${this.#order} LIMIT ${limit}`;
    });
  }

  /** No key finds these again. */
  withoutKey(): Statement {
    const { table, key } = this.#schema;
    const lacks = key.flatMap(({ sql, isNullable }) => (isNullable ? `${sql} IS NULL` : []));
    return [
      `SELECT 1 FROM ${table} WHERE ${this.#scope} AND (${lacks.join(' OR ') || '1 = 0'}) LIMIT 1`,
      [],
    ];
  }

  rows(keys: readonly SqlKey[], { locking = false } = {}): Statement {
    return this.#build((bind) => {
      const any = keys.map((key) => `(${this.#isAt(key, bind)})`).join(' OR ');
      return `${this.#select} WHERE ${any} ${this.#order}${locking ? this.#dialect.forUpdate : ''}`;
    });
  }

  swap(key: SqlKey, old: Stored, replacement: string): Statement {
    const { table, hash } = this.#schema;
    return this.#build(
      (bind) =>
        `UPDATE ${table} SET ${hash.sql} = ${bind(hash.value(replacement, old))} ` +
        `WHERE ${this.#isAt(key, bind)} AND ${hash.holds(old, bind)}`,
    );
  }

  #isAt(key: SqlKey, bind: Bind): string {
    return this.#schema.key
      .map((column, i) => `${column.sql} = ${column.bind(key[i]!, bind)}`)
      .join(' AND ');
  }

  #isAfter(key: SqlKey, from: number, bind: Bind): string {
    const columns = this.#schema.key;
    const part = (i: number): string => columns[i]!.bind(key[i]!, bind);
    if (this.#dialect.comparesRows) {
      return `(${columns.map(({ sql }) => sql)}) > (${columns.map((_, i) => part(i))})`;
    }
    const { sql } = columns[from]!;
    if (from === columns.length - 1) return `${sql} > ${part(from)}`;
    return `(${sql} > ${part(from)} OR (${sql} = ${part(from)} AND ${this.#isAfter(key, from + 1, bind)}))`;
  }

  #build(write: (bind: Bind) => string): Statement {
    const parameters: unknown[] = [];
    return [write((value) => this.#dialect.placeholder(parameters.push(value) - 1)), parameters];
  }
}

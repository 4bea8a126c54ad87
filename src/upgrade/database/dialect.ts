// What differs between SQL databases. A name is always quoted, and a value always a parameter.
import type { Stored } from '../../hasher/stored.js';

/** Adds a parameter to the statement, and gives its placeholder. */
export type Bind = (value: unknown) => string;

export interface Connection {
  query(
    sql: string,
    parameters?: readonly unknown[],
  ): Promise<{ rows: unknown[][]; changed: number }>;
  close(): Promise<void>;
}

/** A part of a key travels as text, so that no driver rounds it. */
export interface KeyColumn {
  /** For comparing and for ordering. */
  readonly sql: string;
  /** An expression for that text. */
  readonly select: string;
  readonly isNullable: boolean;
  bind(part: string, bind: Bind): string;
  /** To and from what a person reads and types, where that is other text. */
  show?(part: string): string;
  parse?(shown: string): string[];
}

export interface HashColumn {
  readonly sql: string;
  readonly select: string;
  /** In characters. */
  readonly width: number;
  stored(selected: unknown): Stored | null;
  /** A condition that no collation or padding loosens. */
  holds(stored: Stored, bind: Bind): string;
  /** The parameter for a new hash, in place of `old`. */
  value(text: string, old: Stored): unknown;
  /** The statement that makes it wide enough, and changes nothing else. */
  widening?(needed: number): string;
}

export interface Column {
  readonly name: string;
  readonly type: string;
  readonly asKey: KeyColumn | undefined;
  readonly asHash: HashColumn | undefined;
}

export interface Table {
  readonly sql: string;
  readonly columns: readonly Column[];
  readonly primaryKey: readonly string[];
  /** The columns that are unique by themselves, in every row. */
  readonly unique: readonly string[];
  /** What an update sets off, each as a phrase. */
  readonly fires: readonly string[];
  /** Why it cannot be upgraded safely. */
  readonly obstacle?: string | undefined;
}

/**
 * - `passing`: a lost connection, or a database that is busy. The same will work later.
 * - `contended`: a deadlock, or a row that another transaction holds.
 * - `refused`: a constraint or a trigger would not have this value.
 */
export type Trouble = 'passing' | 'contended' | 'refused' | 'fatal';

export interface Dialect {
  connect(url: string): Promise<Connection>;
  describe(
    connection: Connection,
    schema: string | undefined,
    name: string,
  ): Promise<Table | undefined>;
  placeholder(index: number): string;
  /** The statements that open a transaction, and those that let every trigger have its turn. */
  readonly begin: readonly string[];
  readonly settle: readonly string[];
  readonly forUpdate: string;
  /** Whether an index serves `(a, b) > (1, 2)`. */
  readonly comparesRows: boolean;
  troubleOf(error: unknown): Trouble;
  /** The database's own code. Its message too, unless that could quote a value. */
  explain(error: unknown): string;
}

export const doubleQuoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;

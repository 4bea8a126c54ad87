// From the names that the operator typed to a column and a key that are safe to work by.
import { MakwaError } from '../../support/errors.js';
import type { Column, Connection, Dialect, HashColumn, KeyColumn, Table } from './dialect.js';

export interface Names {
  readonly table: string;
  readonly column: string;
  readonly id?: string | undefined;
}

export interface Schema {
  readonly table: string;
  readonly hash: HashColumn;
  readonly key: readonly KeyColumn[];
  readonly fires: readonly string[];
}

const refusal = (message: string): MakwaError => new MakwaError('INVALID_ARGUMENT', message);
const unquoted = (name: string): string => name.replace(/^(["`])(.*)\1$/s, '$2');

/** A dot may be part of a name, so each reading is tried: the whole, and then each cut. */
async function findTable(dialect: Dialect, connection: Connection, text: string): Promise<Table> {
  const cuts = [...text.matchAll(/\./g)].map(({ index }) => [
    text.slice(0, index),
    text.slice(index + 1),
  ]);
  for (const spell of [String, unquoted]) {
    for (const parts of [[text], ...cuts]) {
      const [name, schema] = parts.map(spell).reverse();
      const table = name && schema !== '' && (await dialect.describe(connection, schema, name));
      if (table) return table;
    }
  }
  throw refusal(`there is no table ${text}, or this user may not see it`);
}

function findColumn({ columns, sql }: Table, text: string): Column {
  const names = [text, unquoted(text)];
  const found =
    columns.find(({ name }) => names.includes(name)) ??
    columns.find(({ name }) => name.toLowerCase() === text.toLowerCase());
  if (found) return found;
  throw refusal(`${sql} has no column ${text}, only ${columns.map(({ name }) => name).join(', ')}`);
}

function findKey(table: Table, id: string | undefined, hash: Column): KeyColumn[] {
  const { sql, primaryKey } = table;
  const unique = [...new Set([...table.unique, ...(primaryKey.length === 1 ? primaryKey : [])])];
  const others = unique.filter((name) => name !== hash.name);
  const advice = `--id names a unique column${others.length > 0 ? `: ${others.join(' or ')}` : ', and it has none'}`;
  const parts = (id === undefined ? primaryKey : [id]).map((name) => findColumn(table, name));
  if (parts.length === 0) throw refusal(`${sql} has no primary key; ${advice}`);
  if (id !== undefined && !unique.includes(parts[0]!.name))
    throw refusal(`${id} has no unique index of its own; ${advice}`);
  if (parts.includes(hash)) throw refusal(`the hashes cannot be their own key; ${advice}`);
  return parts.map(({ name, type, asKey }) => {
    if (asKey) return asKey;
    throw refusal(`${name} is of the type ${type}, which cannot be a key; ${advice}`);
  });
}

export async function readSchema(
  dialect: Dialect,
  connection: Connection,
  names: Names,
): Promise<Schema> {
  const table = await findTable(dialect, connection, names.table);
  if (table.obstacle) throw refusal(`${table.sql} cannot be upgraded safely: ${table.obstacle}`);
  const column = findColumn(table, names.column);
  if (!column.asHash)
    throw refusal(`${column.name} is of the type ${column.type}, and not text or binary`);
  return {
    table: table.sql,
    hash: column.asHash,
    key: findKey(table, names.id, column),
    fires: table.fires,
  };
}

// Describes a SQLite table from its pragmas and its CREATE statements.
import { checksIn, isKeyword, mentions, tokenize } from '../create-statement.js';
import {
  type Column,
  type Connection,
  doubleQuoted,
  type KeyColumn,
  type Table,
  type TableName,
} from '../dialect.js';
import { batchStatements, codecOf, hashColumn, keyColumn } from './columns.js';

const TABLE = `SELECT name, type, wr, sqlite_version() FROM pragma_table_list
  WHERE schema = ? AND name = ? COLLATE NOCASE`;
const COLUMNS = 'SELECT name, type, pk FROM pragma_table_xinfo(?)';
const INDEXES = `SELECT i.origin, x.name, x.coll, count(*) OVER (PARTITION BY i.name)
  FROM pragma_index_list(?) i, pragma_index_xinfo(i.name) x WHERE i."unique" AND NOT i.partial AND x.key`;
const DEFINITIONS = 'SELECT type, name, sql FROM sqlite_master WHERE tbl_name = ? COLLATE NOCASE';
const FOREIGN_KEYS = `SELECT DISTINCT t.name, lower(k."to") FROM sqlite_master t, pragma_foreign_key_list(t.name) k
  WHERE t.type = 'table' AND t.sql LIKE '%REFERENCES%' AND k."table" = ? COLLATE NOCASE`;
const ROWID_RENUMBERING = 'SQLite may renumber rowids in a VACUUM or a dump';

/** Reads the event in `CREATE TRIGGER name AFTER UPDATE OF a, b ON table`. */
function firesOnUpdateOf(column: string, trigger: string): boolean {
  const tokens = tokenize(trigger, 'sqlite');
  const head = tokens.slice(
    0,
    tokens.findIndex((token) => isKeyword(token, 'ON')),
  );
  const event = head.findIndex((token) => isKeyword(token, 'UPDATE'));
  if (event < 0) return false;
  return !isKeyword(head[event + 1], 'OF') || mentions(head.slice(event + 2), column);
}

export async function describeTable(
  { query, address }: Connection,
  wanted: TableName,
): Promise<Table | undefined> {
  const select = async (sql: string, ...values: string[]): Promise<string[][]> =>
    (await query(sql, values)).rows.map((row) => row.map(String));
  const [[name, type, lacksRowid, version] = []] = await select(
    TABLE,
    wanted.schema ?? 'main',
    wanted.name,
  );
  if (!name) return undefined;
  const codec = codecOf((await select('PRAGMA encoding'))[0]![0]!);
  const declared = await select(COLUMNS, name);
  const indexes = await select(INDEXES, name);
  const definitions = await select(DEFINITIONS, name);
  const foreignKeys = await select(FOREIGN_KEYS, name);

  const names = declared.map(([column]) => column!);
  const hasRowid = lacksRowid === '0' && !names.some((column) => column.toLowerCase() === 'rowid');
  const creation = definitions.find(([kind]) => kind === 'table')?.[2] ?? '';
  const checks = checksIn(creation, tokenize(creation, 'sqlite'), names, doubleQuoted);
  function asKey(column: string): KeyColumn {
    // A column is unique under its index's collation, which may not be its own.
    const [, , collation] =
      indexes.find(
        ([origin, one, , parts]) => one === column && (origin === 'pk' || parts === '1'),
      ) ?? [];
    const key = keyColumn(column, collation, codec);
    return names.includes(column) ? key : { ...key, renumbering: ROWID_RENUMBERING };
  }
  const describeColumn = ([column, declaredType]: string[]): Column => ({
    name: column!,
    type: declaredType!,
    asKey: asKey(column!),
    asHash: {
      ...hashColumn(column!, codec),
      fires: [
        ...definitions.flatMap(([kind, trigger, text]) =>
          kind === 'trigger' && firesOnUpdateOf(column!, text!) ? `the trigger ${trigger}` : [],
        ),
        ...foreignKeys.flatMap(([table, target]) =>
          target === column!.toLowerCase() ? `the foreign key of the table ${table}` : [],
        ),
      ],
      checks: checks.filter((check) => check.columns.includes(doubleQuoted(column!))),
    },
  });

  const sql = `main.${doubleQuoted(name)}`;
  return {
    server: `SQLite ${version}`,
    database: address,
    schema: undefined,
    name,
    sql,
    shown: `main.${name}`,
    columns: [...declared, ...(hasRowid ? [['rowid', 'INTEGER']] : [])].map(describeColumn),
    primaryKey: declared
      .filter(([, , place]) => place !== '0')
      .sort((a, b) => Number(a[2]) - Number(b[2]))
      .map(([column]) => column!),
    unique: [
      // An index on an expression, such as lower(email), names no declared column.
      ...indexes.flatMap(([, column, , parts]) =>
        parts === '1' && declared.some(([name]) => name === column) ? column! : [],
      ),
      ...(hasRowid ? ['rowid'] : []),
    ],
    obstacle: type === 'table' ? undefined : 'it is not a table',
    begin: { read: 'BEGIN', snapshot: 'BEGIN', write: 'BEGIN IMMEDIATE' },
    batchStatements: (key, hash) => batchStatements(sql, key.map(asKey), hash, codec),
  };
}

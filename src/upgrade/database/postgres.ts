import type { DatabaseError } from 'pg';
import { type Column, type Dialect, doubleQuoted, type HashColumn } from './dialect.js';
import { loadDriver } from './driver.js';

const TABLE = `
  SELECT c.oid, c.oid::regclass::text, c.relkind, row_security_active(c.oid),
    c.relkind = 'r' AND EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid)
  FROM pg_class c WHERE c.oid = to_regclass($1)`;
/** A domain stands for its base type, and has the width. */
const COLUMNS = `
  WITH RECURSIVE typed AS (
    SELECT attname, attnotnull, atttypid AS type, atttypmod AS size
    FROM pg_attribute WHERE attrelid = $1 AND attnum > 0 AND NOT attisdropped
    UNION ALL
    SELECT attname, attnotnull, typbasetype, greatest(size, typtypmod)
    FROM typed JOIN pg_type t ON t.oid = type WHERE typtype = 'd')
  SELECT attname, attnotnull, typname, size
  FROM typed JOIN pg_type t ON t.oid = type WHERE typtype <> 'd'`;
const INDEXES = `
  SELECT indisprimary, ARRAY(
    SELECT attname::text FROM unnest(indkey::int2[]) WITH ORDINALITY AS part (number, place)
    JOIN pg_attribute ON attrelid = indrelid AND attnum = number
    WHERE place <= indnkeyatts ORDER BY place)
  FROM pg_index
  WHERE indrelid = $1 AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL`;
/** Bit 4 of a trigger's type is UPDATE. A table's partitions may have their own. */
const FIRES = `
  SELECT DISTINCT 'the trigger ' || tgname FROM pg_trigger
  WHERE (tgrelid = $1 OR tgrelid IN (SELECT relid FROM pg_partition_tree($1::regclass)))
    AND NOT tgisinternal AND tgenabled <> 'D' AND tgtype & 16 > 0
  UNION SELECT 'the rule ' || rulename FROM pg_rewrite WHERE ev_class = $1 AND ev_type = '2'`;
const TEXT_TYPES = ['text', 'varchar', 'bpchar', 'citext'];
/** A type modifier counts the four bytes of a value's header. */
const HEADER_BYTES = 4;

function hashColumn(
  table: string,
  sql: string,
  type: string,
  size: number,
): HashColumn | undefined {
  const isBinary = type === 'bytea';
  if (!isBinary && !TEXT_TYPES.includes(type)) return undefined;
  const bytes = isBinary ? sql : `convert_to(${sql}::text, getdatabaseencoding())`;
  return {
    sql,
    select: bytes,
    width: size < 0 ? Number.POSITIVE_INFINITY : size - HEADER_BYTES,
    stored: (selected) => selected as Buffer | null,
    holds: (stored, bind) => `${bytes} = ${bind(stored)}`,
    value: (text) => (isBinary ? Buffer.from(text) : text),
    widening: () => `ALTER TABLE ${table} ALTER COLUMN ${sql} TYPE text;`,
  };
}

/** An SQLSTATE, which a lost connection has none of. */
const stateOf = (error: unknown): string | undefined =>
  (error as DatabaseError).severity ? (error as DatabaseError).code : undefined;

export const postgres: Dialect = {
  async connect(url) {
    const { Client } = loadDriver<typeof import('pg')>('pg');
    const client = new Client({
      connectionString: url,
      fallback_application_name: 'makwa',
      connectionTimeoutMillis: 10_000,
      keepAlive: true,
      keepAliveInitialDelayMillis: 10_000,
    });
    client.on('error', () => {}); // The next query meets it.
    await client.connect();
    // Prisma's URLs name the schema. Ignoring that could mean another table of the same name.
    const schema = new URLSearchParams(url.split('?')[1]).get('schema');
    if (schema) await client.query(`SET search_path = ${doubleQuoted(schema)}`);
    return {
      async query(text, values = []) {
        // The extended protocol takes one statement, whatever --where holds.
        const query = {
          text,
          values: [...values],
          rowMode: 'array' as const,
          queryMode: 'extended',
        };
        const { rows, rowCount } = await client.query(query);
        return { rows, changed: rowCount ?? 0 };
      },
      close: () => client.end(),
    };
  },

  async describe({ query }, schema, name) {
    const quoted = (schema === undefined ? [name] : [schema, name]).map(doubleQuoted).join('.');
    const [found] = (await query(TABLE, [quoted])).rows;
    if (!found) return undefined;
    const [oid, sql, kind, hidesRows, hasHeirs] = found as [
      number,
      string,
      string,
      boolean,
      boolean,
    ];
    const columns = await query(COLUMNS, [oid]);
    const indexes = await query(INDEXES, [oid]);
    const fires = await query(FIRES, [oid]);
    const keys = indexes.rows as [isPrimary: boolean, names: string[]][];

    let obstacle: string | undefined;
    if (kind !== 'r' && kind !== 'p') obstacle = 'it is not a table';
    if (hidesRows) obstacle = 'row-level security may hide rows from this role';
    if (hasHeirs) obstacle = 'other tables inherit from it, so its keys may repeat';
    return {
      sql,
      columns: (columns.rows as [string, boolean, string, number][]).map(
        ([name, isRequired, type, size]): Column => {
          const column = doubleQuoted(name);
          // With the table's name, or ORDER BY would take it for the text that is selected.
          const key = `${sql}.${column}`;
          return {
            name,
            type,
            asKey: {
              sql: key,
              select: `${key}::text`,
              isNullable: !isRequired,
              bind: (part, bind) => bind(part),
            },
            asHash: hashColumn(sql, column, type, size),
          };
        },
      ),
      primaryKey: keys.find(([isPrimary]) => isPrimary)?.[1] ?? [],
      unique: keys.flatMap(([, names]) => (names.length === 1 ? names : [])),
      fires: fires.rows.flat() as string[],
      obstacle,
    };
  },

  placeholder: (index) => `$${index + 1}`,
  begin: ['BEGIN ISOLATION LEVEL READ COMMITTED', "SET LOCAL lock_timeout = '1s'"],
  settle: ['SET CONSTRAINTS ALL IMMEDIATE'],
  forUpdate: ' FOR NO KEY UPDATE',
  comparesRows: true,

  troubleOf(error) {
    const state = stateOf(error);
    if (!state || /^(08|57P|53300|25P03)/.test(state)) return 'passing';
    if (/^(40|55P03|57014)/.test(state)) return 'contended';
    return /^(09|2[237]|44|P0|54001)/.test(state) ? 'refused' : 'fatal';
  },

  explain(error) {
    const state = stateOf(error);
    const { message, code, where } = error as DatabaseError;
    // A function's own errors have a context, and may say anything.
    const isSafe = !state || (!where && /^(08|0A|25|28|3D|3F|42|5[357])/.test(state));
    return isSafe ? message || `${code}` : `SQLSTATE ${state}`;
  },
};

// Describes a PostgreSQL table from the system catalogs.
import {
  type CheckConstraint,
  type Column,
  type Connection,
  doubleQuoted,
  type HashColumn,
  type KeyColumn,
  type Table,
  type TableName,
} from '../dialect.js';
import { batchStatements, type HashExpressions, type TypedColumn } from './batch.js';
import { findTable } from './lookup.js';
import { GENERATED_COLUMNS, isInTable, wideningScript } from './widening.js';

const namesOf = (relation: string, numbers: string): string =>
  `ARRAY(SELECT attname FROM unnest(${numbers}) WITH ORDINALITY AS part (number, place)
    JOIN pg_attribute ON attrelid = ${relation} AND attnum = number ORDER BY place)`;
const listOf = (select: string): string =>
  `(SELECT coalesce(json_agg(x), '[]') FROM (${select}) x)`;

/** Each column with its declared type and, for a domain, every type beneath that. */
const TYPES = `
  WITH RECURSIVE typed AS (
    SELECT attname, attnum, attnotnull, atttypid AS type, atttypmod AS size
    FROM pg_attribute WHERE attrelid = $1 AND attnum > 0 AND NOT attisdropped
    UNION ALL
    SELECT attname, attnum, attnotnull, typbasetype, greatest(size, typtypmod)
    FROM typed JOIN pg_type t ON t.oid = type WHERE typtype = 'd')`;
const COLUMNS = `
  SELECT attname AS name, attnotnull AS "isRequired", typname AS type, size,
    typnamespace::regnamespace::text AS "typeSchema",
    (SELECT min(oprnamespace::regnamespace::text) FROM pg_operator
      WHERE oprname = '>' AND oprleft = t.oid AND oprright = t.oid) AS "operatorSchema"
  FROM typed JOIN pg_type t ON t.oid = type WHERE typtype <> 'd' ORDER BY attnum`;
const INDEXES = `
  SELECT indisprimary AS "isPrimary",
    ${namesOf('indrelid', '(indkey::int2[])[0 : indnkeyatts - 1]')} AS columns
  FROM pg_index
  WHERE indrelid = $1 AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL`;
/** Bit 4 of a trigger's type means UPDATE. A table's partitions may have their own triggers. */
const TRIGGERS = `
  SELECT 'the trigger ' || tgname AS phrase, ${namesOf('tgrelid', 'tgattr::int2[]')} AS columns
  FROM pg_trigger
  WHERE ${isInTable('tgrelid')}
    AND NOT tgisinternal AND tgenabled IN ('O', 'A') AND tgtype & 16 > 0
  UNION SELECT 'the rule ' || rulename, '{}' FROM pg_rewrite WHERE ev_class = $1 AND ev_type = '2'
  UNION SELECT 'the generated column ' || generated, ARRAY[source] FROM (${GENERATED_COLUMNS}) g
  UNION SELECT 'the foreign key of the table ' || relname, ${namesOf('confrelid', 'confkey')}
  FROM pg_constraint JOIN pg_class c ON c.oid = conrelid WHERE ${isInTable('confrelid')}`;
/** A partition's own constraint applies to its rows alone. A domain's calls its column VALUE. */
const CHECKS = `
  SELECT conname AS name, convalidated AS "isValidated", pg_get_expr(conbin, conrelid) AS expression,
    ${namesOf('conrelid', 'conkey')} AS columns
  FROM pg_constraint WHERE conrelid = $1 AND contype = 'c'
  UNION ALL
  SELECT conname, convalidated,
    format('NOT (%s) OR %s', coalesce(pg_get_partition_constraintdef(conrelid), 'true'),
      pg_get_expr(conbin, conrelid)),
    ${namesOf('conrelid', 'conkey')} || ARRAY(SELECT attname FROM pg_partitioned_table
      JOIN pg_attribute ON attrelid = partrelid AND attnum = ANY (partattrs)
      WHERE partrelid IN (SELECT relid FROM pg_partition_ancestors(conrelid)))
  FROM pg_constraint
  WHERE ${isInTable('conrelid')} AND conrelid <> $1 AND contype = 'c' AND coninhcount = 0
  UNION ALL
  SELECT conname, true,
    format('SELECT %s FROM (SELECT %I AS value) AS domain', pg_get_expr(conbin, 0), attname),
    ARRAY[attname]
  FROM typed JOIN pg_constraint ON contypid = type WHERE contype = 'c'`;
const DESCRIPTION = `${TYPES}
  SELECT row_to_json(description) FROM (SELECT
    split_part(current_setting('server_version'), ' ', 1) AS version,
    current_database() AS database,
    relkind AS kind,
    row_security_active(oid) AS "hidesRows",
    relkind = 'r' AND EXISTS (SELECT FROM pg_inherits WHERE inhparent = $1) AS "hasHeirs",
    ${listOf(COLUMNS)} AS columns,
    ${listOf(INDEXES)} AS indexes,
    ${listOf(TRIGGERS)} AS triggers,
    ${listOf(CHECKS)} AS checks
  FROM pg_class WHERE oid = $1::oid) description`;

interface ColumnRow {
  name: string;
  isRequired: boolean;
  type: string;
  size: number;
  typeSchema: string;
  operatorSchema: string | null;
}

interface Description {
  version: string;
  database: string;
  kind: string;
  hidesRows: boolean;
  hasHeirs: boolean;
  columns: ColumnRow[];
  indexes: { isPrimary: boolean; columns: string[] }[];
  /** A trigger with no columns fires for any. */
  triggers: { phrase: string; columns: string[] }[];
  checks: (CheckConstraint & { isValidated: boolean })[];
}

const TEXT_TYPES = ['text', 'varchar', 'bpchar', 'citext'];
/** A type modifier counts the four bytes of a value's header. */
const HEADER_BYTES = 4;

/** An extension's operators may be off the search path. citext would then compare as text. */
function typedColumn(table: string, column: ColumnRow): TypedColumn {
  const operatorSchema = column.operatorSchema ?? 'pg_catalog';
  return {
    // With the table's name, or ORDER BY would take it for the text that is selected.
    sql: `${table}.${doubleQuoted(column.name)}`,
    cast: `${column.typeSchema}.${doubleQuoted(column.type)}`,
    operator: (symbol) => `OPERATOR(${operatorSchema}.${symbol})`,
  };
}

function keyColumn(table: string, column: ColumnRow): KeyColumn {
  const { sql, operator } = typedColumn(table, column);
  const isBuiltIn = (column.operatorSchema ?? 'pg_catalog') === 'pg_catalog';
  return {
    sql,
    select: `${sql}::text`,
    isNullable: !column.isRequired,
    rowOperand: isBuiltIn ? (part, bind) => bind(part) : undefined,
    compare: (symbol, part, bind) => `${sql} ${operator(symbol)} ${bind(part)}`,
  };
}

function hashExpressions({ name, type }: ColumnRow): HashExpressions {
  const sql = doubleQuoted(name);
  if (type === 'bytea') return { sql, bytes: sql, fromBytes: (bytes) => bytes };
  return {
    sql,
    bytes: `convert_to(${sql}::text, getdatabaseencoding())`,
    fromBytes: (bytes) => `convert_from(${bytes}, getdatabaseencoding())`,
  };
}

function hashColumn(
  table: { oid: number; sql: string },
  column: ColumnRow,
  { triggers, checks }: Description,
): HashColumn | undefined {
  const { name, type, size } = column;
  if (type !== 'bytea' && !TEXT_TYPES.includes(type)) return undefined;
  const { sql, bytes, fromBytes } = hashExpressions(column);
  const firing = triggers.filter(({ columns }) => columns.length === 0 || columns.includes(name));
  return {
    sql,
    select: bytes,
    width: size < 0 ? Number.POSITIVE_INFINITY : size - HEADER_BYTES,
    fires: [...new Set(firing.map(({ phrase }) => phrase))].sort(),
    // Old rows may break a NOT VALID constraint, and then any update of them fails.
    checks: checks
      .filter(({ columns, isValidated }) => columns.includes(name) || !isValidated)
      .map((check) => ({ ...check, columns: check.columns.map(doubleQuoted) })),
    stored: (selected) => selected as Buffer,
    value: (text, _, bind) => fromBytes(`${bind(Buffer.from(text))}::bytea`),
    widening: (connection) => wideningScript(connection, table, name),
  };
}

function obstacleOf({ kind, hidesRows, hasHeirs }: Description): string | undefined {
  if (hasHeirs) return 'other tables inherit from it, so its keys may repeat';
  if (hidesRows) return 'row-level security may hide rows from this role; use one with BYPASSRLS';
  return kind === 'r' || kind === 'p' ? undefined : 'it is not a table';
}

function beginStatements(searchPath: readonly string[]): Table['begin'] {
  const setPath = `SET LOCAL search_path = ${searchPath.map(doubleQuoted).join(', ') || "''"}`;
  return {
    read: `BEGIN READ ONLY; ${setPath}`,
    snapshot: `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; ${setPath}`,
    // Deferred triggers must run before the read-back, and not at the commit.
    write: `BEGIN ISOLATION LEVEL READ COMMITTED; ${setPath};
      SET LOCAL lock_timeout = '1s'; SET CONSTRAINTS ALL IMMEDIATE`,
  };
}

export async function describeTable(
  connection: Connection,
  wanted: TableName,
  urlPath: readonly string[] | undefined,
): Promise<Table | undefined> {
  const found = await findTable(connection, wanted, urlPath);
  if (!found) return undefined;
  const { oid, schema, searchPath } = found;
  const { name } = wanted;
  const description = (await connection.query(DESCRIPTION, [oid])).rows[0]![0] as Description;
  const { version, database, columns, indexes } = description;
  const sql = [schema, name].map(doubleQuoted).join('.');
  const named = (column: string): ColumnRow => columns.find((one) => one.name === column)!;
  return {
    server: `PostgreSQL ${version}`,
    database,
    schema,
    name,
    sql,
    shown: `${schema}.${name}`,
    columns: columns.map(
      (column): Column => ({
        name: column.name,
        type: column.type,
        asKey: keyColumn(sql, column),
        asHash: hashColumn({ oid, sql }, column, description),
      }),
    ),
    primaryKey: indexes.find(({ isPrimary }) => isPrimary)?.columns ?? [],
    unique: indexes.flatMap((index) => (index.columns.length === 1 ? index.columns : [])),
    obstacle: obstacleOf(description),
    begin: beginStatements(searchPath),
    batchStatements: (key, hash) =>
      batchStatements(
        { sql, name },
        key.map((column) => typedColumn(sql, named(column))),
        hashExpressions(named(hash)),
      ),
  };
}

// The ALTER TABLE that widens a hash column. MODIFY drops every attribute that it does not repeat.
import type { Connection } from '../dialect.js';
import { type ColumnRow, isBinary, quoted, textLiteral } from './columns.js';

export interface WideningFacts {
  readonly table: string;
  /** The condition that selects the table in information_schema. */
  readonly isThisTable: string;
  /** The result of SHOW CREATE TABLE, which a user with column grants may not run. */
  readonly creation: string | undefined;
  readonly isMariaDb: boolean;
  readonly mayHaveDates: boolean;
  readonly hasHistory: boolean;
}

/** The widest that an index on utf8mb4 takes. TEXT could have neither that index nor a default. */
const AMPLE_WIDTH = 768;
/** Leaves a composite index room for a VARCHAR(255). */
const SHARED_WIDTH = 512;
/** ALTER TABLE checks the other columns too, and WordPress's have 0000-00-00 as their default. */
const ALLOW_ZERO_DATES =
  '/* Lets ALTER TABLE accept zero dates in other columns. */ ' +
  "SET SESSION sql_mode = REPLACE(REPLACE(REPLACE(@@sql_mode, 'TRADITIONAL', ''), " +
  "'NO_ZERO_DATE', ''), 'NO_ZERO_IN_DATE', '');\n";
const ALLOW_ALTERING_HISTORY = 'SET SESSION system_versioning_alter_history = KEEP;\n';
/** MariaDB keeps a column's CHECK in the column's definition. MySQL keeps it with the table. */
const UNSEEN_CHECK =
  "-- WARNING: this user cannot see the column's CHECK. If SHOW CREATE TABLE has one on the\n" +
  "-- column's line, add it to the MODIFY below, which would otherwise drop it.\n";

const stringLiteral = (text: string): string =>
  `'${text.replaceAll('\\', '\\\\').replaceAll("'", "''")}'`;

/** What follows the type on the column's line. */
function attributesInCreation(creation: string, name: string): string | undefined {
  const starts = [quoted(name), `"${name.replaceAll('"', '""')}"`].map((one) => `  ${one} `);
  for (const line of creation.split('\n')) {
    const start = starts.find((one) => line.startsWith(one));
    if (start) return line.slice(start.length).replace(/^\w+(?:\(\d+\))?|,$/g, '');
  }
  return undefined;
}

async function attributesInCatalog(
  { query }: Connection,
  { isThisTable, isMariaDb }: WideningFacts,
  column: ColumnRow,
): Promise<string> {
  const { rows } = await query(`SELECT COLLATION_NAME, COLUMN_DEFAULT, COLUMN_COMMENT
    FROM information_schema.COLUMNS WHERE ${isThisTable} AND COLUMN_NAME = ${textLiteral(column.name)}`);
  const [collation, fallback, comment] = rows[0]!.map((value) => value?.toString());
  return [
    collation && ` COLLATE ${collation}`,
    !column.isNullable && ' NOT NULL',
    // MariaDB gives the default as SQL, and MySQL as its bare value.
    fallback !== undefined && ` DEFAULT ${isMariaDb ? fallback : stringLiteral(fallback)}`,
    /INVISIBLE/.test(column.extra) && ' INVISIBLE',
    comment && ` COMMENT ${stringLiteral(comment)}`,
  ]
    .filter(Boolean)
    .join('');
}

/** The other columns of an index need their share of its length too. */
async function isInCompositeIndex(
  { query }: Connection,
  { isThisTable }: WideningFacts,
  column: ColumnRow,
): Promise<boolean> {
  const { rows } = await query(`SELECT 1 FROM information_schema.STATISTICS WHERE ${isThisTable}
    GROUP BY INDEX_NAME HAVING count(*) > 1 AND max(COLUMN_NAME = ${textLiteral(column.name)})`);
  return rows.length > 0;
}

export async function wideningScript(
  connection: Connection,
  facts: WideningFacts,
  column: ColumnRow,
  needed: number,
): Promise<string> {
  const attributes =
    attributesInCreation(facts.creation ?? '', column.name) ??
    (await attributesInCatalog(connection, facts, column));
  const ample = (await isInCompositeIndex(connection, facts, column)) ? SHARED_WIDTH : AMPLE_WIDTH;
  const type = `${isBinary(column.type) ? 'VARBINARY' : 'VARCHAR'}(${Math.max(needed, ample)})`;
  const alter = `ALTER TABLE ${facts.table} MODIFY ${quoted(column.name)} ${type}${attributes};`;
  return (
    (facts.isMariaDb && facts.creation === undefined ? UNSEEN_CHECK : '') +
    (facts.mayHaveDates ? ALLOW_ZERO_DATES : '') +
    (facts.hasHistory ? ALLOW_ALTERING_HISTORY : '') +
    alter
  );
}

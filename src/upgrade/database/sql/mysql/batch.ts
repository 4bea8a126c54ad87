import { type BatchStatements, hasKey, type SqlKey } from '../dialect.js';
import {
  bytesLiteral,
  type ColumnRow,
  hashBytes,
  hashLiteral,
  keyColumn,
  quoted,
} from './columns.js';

export interface ServerVersion {
  readonly isMariaDb: boolean;
  /** 10.11.4 is 1011, and 8.0.36 is 800. */
  readonly number: number;
}

/** MariaDB can limit a lock wait for one statement. MySQL's default wait is 50 seconds. */
const WITH_SHORT_WAITS = 'SET STATEMENT innodb_lock_wait_timeout = 1, lock_wait_timeout = 1 FOR ';

/**
 * `source` is the table with a hint for its key's index. A scan would lock every row that it passes.
 */
export function batchStatements(
  source: string,
  key: readonly ColumnRow[],
  hash: ColumnRow,
  { isMariaDb, number }: ServerVersion,
): BatchStatements {
  const columns = key.map((column) => keyColumn(column)!);
  const isRow = (parts: SqlKey): string => hasKey(columns, parts, String);
  const prefix = isMariaDb ? WITH_SHORT_WAITS : '';
  const sql = quoted(hash.name);

  function locking(select: string): string {
    if (number >= (isMariaDb ? 1006 : 800)) return `${prefix}${select} FOR UPDATE SKIP LOCKED`;
    return `${prefix}${select.replace('SELECT', 'SELECT /*+ MAX_EXECUTION_TIME(500) */')} FOR UPDATE`;
  }
  return {
    rowsWithKeys: (keys) => ({
      source: `FROM ${source} WHERE ${keys.map((parts) => `(${isRow(parts)})`).join(' OR ')}`,
      keyTexts: columns.map(({ select }) => select),
    }),
    locking,
    update(changes) {
      const cases = changes.map(
        (change) => `WHEN ${isRow(change.key)} THEN ${hashLiteral(hash, change.replacement)}`,
      );
      const unchanged = changes.map(
        (change) =>
          `(${isRow(change.key)} AND ${hashBytes(hash)} = ${bytesLiteral(change.old as Buffer)})`,
      );
      const update = `UPDATE ${source} SET ${sql} = CASE ${cases.join(' ')} END`;
      return [[`${prefix}${update} WHERE ${unchanged.join(' OR ')}`, []]];
    },
    // MySQL has no statement triggers, so an update of no rows sets nothing off.
    writeProbes: [
      [`${prefix}UPDATE ${source} SET ${sql} = ${sql} WHERE 1 = 0`, []],
      [locking(`SELECT 1 FROM ${source} WHERE 1 = 0`), []],
    ],
  };
}

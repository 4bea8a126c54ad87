// A batch travels as one array for each column, so its statements do not grow with it.
import {
  type BatchStatements,
  type Bind,
  buildStatement,
  type Change,
  doubleQuoted,
  type SqlKey,
  type Statement,
} from '../dialect.js';

export interface TypedColumn {
  /** Qualified by the table. */
  readonly sql: string;
  /** The qualified name of the column's type. */
  readonly cast: string;
  /** The qualified form of an operator for that type. */
  operator(symbol: string): string;
}

export interface HashExpressions {
  readonly sql: string;
  readonly bytes: string;
  fromBytes(bytes: string): string;
}

export const placeholder = (number: number): string => `$${number}`;

/** The space keeps these apart from the table's own names. */
const BATCH = '"makwa batch"';
const keyField = (i: number): string => `"makwa key ${i}"`;

export function batchStatements(
  table: { sql: string; name: string },
  key: readonly TypedColumn[],
  hash: HashExpressions,
): BatchStatements {
  const keyTexts = key.map((_, i) => keyField(i));
  const isMatch = key
    .map(({ sql, cast, operator }, i) => `${sql} ${operator('=')} ${keyField(i)}::${cast}`)
    .join(' AND ');
  const keyArrays = (keys: readonly SqlKey[], bind: Bind): string[] =>
    key.map((_, i) => `${bind(keys.map((parts) => parts[i]))}::text[]`);

  function update(changes: readonly Change[]): Statement {
    return buildStatement(placeholder, (bind) => {
      const arrays = [
        ...keyArrays(
          changes.map((change) => change.key),
          bind,
        ),
        `${bind(changes.map(({ old }) => old))}::bytea[]`,
        `${bind(changes.map(({ replacement }) => Buffer.from(replacement)))}::bytea[]`,
      ];
      return `UPDATE ${table.sql} SET ${hash.sql} = ${hash.fromBytes('"makwa new"')}
        FROM unnest(${arrays}) AS ${BATCH} (${keyTexts}, "makwa old", "makwa new")
        WHERE ${isMatch} AND ${hash.bytes} = "makwa old"`;
    });
  }

  const locking = (select: string): string =>
    `${select} FOR NO KEY UPDATE OF ${doubleQuoted(table.name)} SKIP LOCKED`;
  const [emptyUpdate, emptyArrays] = update([]);
  return {
    rowsWithKeys: (keys, bind) => ({
      source: `FROM ${table.sql}, unnest(${keyArrays(keys, bind)}) AS ${BATCH} (${keyTexts}) WHERE ${isMatch}`,
      keyTexts,
    }),
    locking,
    update: (changes) => [update(changes)],
    // Even an UPDATE of no rows fires statement triggers. EXPLAIN checks its privileges without
    // that, and the locking read fails on a read-only server.
    writeProbes: [
      [`EXPLAIN ${emptyUpdate}`, emptyArrays],
      [locking(`SELECT FROM ${table.sql} WHERE false`), []],
    ],
  };
}

// MySQL and MariaDB.
import type { QueryError } from 'mysql2/promise';
import type { Column, Dialect, HashColumn, KeyColumn } from './dialect.js';
import { loadDriver } from './driver.js';
import { optionsOfUrl } from './mysql-url.js';

/** Strict whatever the server is, so that it refuses what it would otherwise cut. */
const SESSION = `SET SESSION sql_mode = CONCAT(@@sql_mode, ',STRICT_ALL_TABLES'), autocommit = 1,
  innodb_lock_wait_timeout = 1, lock_wait_timeout = 1, time_zone = '+00:00', NAMES utf8mb4`;
const OF_TABLE = 'TABLE_SCHEMA = COALESCE(?, DATABASE()) AND TABLE_NAME = ?';
const TABLE = `SELECT TABLE_TYPE, TRANSACTIONS FROM information_schema.TABLES
  LEFT JOIN information_schema.ENGINES USING (ENGINE) WHERE ${OF_TABLE}`;
const COLUMNS = `SELECT COLUMN_NAME, DATA_TYPE, COLUMN_TYPE, IS_NULLABLE, CHARACTER_MAXIMUM_LENGTH, EXTRA
  FROM information_schema.COLUMNS WHERE ${OF_TABLE}`;
const INDEXES = `SELECT INDEX_NAME, COLUMN_NAME FROM information_schema.STATISTICS
  WHERE ${OF_TABLE} AND NON_UNIQUE = 0 ORDER BY SEQ_IN_INDEX`;
const TRIGGERS = `SELECT TRIGGER_NAME FROM information_schema.TRIGGERS WHERE EVENT_MANIPULATION = 'UPDATE'
  AND EVENT_OBJECT_SCHEMA = COALESCE(?, DATABASE()) AND EVENT_OBJECT_TABLE = ?`;
/** The widest that an index on utf8mb4 takes. TEXT could have neither that nor a default. */
const AMPLE_WIDTH = 768;

const quoted = (name: string): string => `\`${name.replaceAll('`', '``')}\``;
const isBinary = (type: string): boolean => /binary|blob/.test(type);

/** A number that is compared with text is rounded to a double first, so each is cast back. */
function keyColumn(
  sql: string,
  type: string,
  fullType: string,
  isNullable: boolean,
): KeyColumn | undefined {
  if (/float|double/.test(type)) return undefined;
  if (isBinary(type)) {
    return {
      sql,
      isNullable,
      select: `CONCAT('0x', HEX(${sql}))`,
      bind: (part, bind) => `UNHEX(${bind(part.replace(/^0x/, ''))})`,
    };
  }
  // These are ordered by their numbers, and not by their names.
  const isNumbered = /^(?:enum|set|bit)$/.test(type);
  const select = `CONVERT(${sql}${isNumbered ? ' + 0' : ''} USING utf8mb4)`;
  let cast = /^decimal\(\d+,\d+\)/.exec(fullType)?.[0];
  if (isNumbered || type.endsWith('int'))
    cast = isNumbered || /unsigned/.test(fullType) ? 'UNSIGNED' : 'SIGNED';
  return {
    sql,
    isNullable,
    select,
    bind: (part, bind) => (cast ? `CAST(${bind(part)} AS ${cast})` : bind(part)),
  };
}

function hashColumn(
  table: string,
  creation: string,
  sql: string,
  type: string,
  width: number,
): HashColumn | undefined {
  if (!isBinary(type) && !/char|text/.test(type)) return undefined;
  const bytes = isBinary(type) ? sql : `CAST(CONVERT(${sql} USING utf8mb4) AS BINARY)`;
  return {
    sql,
    select: bytes,
    width,
    stored: (selected) => selected as Buffer | null,
    holds: (stored, bind) => `${bytes} = UNHEX(${bind((stored as Buffer).toString('hex'))})`,
    value: (text) => (isBinary(type) ? Buffer.from(text) : text),
    widening(needed) {
      // MODIFY drops whatever it does not repeat, such as NOT NULL.
      const line = creation.split('\n').find((one) => one.startsWith(`  ${sql} `)) ?? '';
      const rest = line.slice(sql.length + 3).replace(/^\w+(?:\(\d+\))?|,$/g, '');
      const wider = `${isBinary(type) ? 'VARBINARY' : 'VARCHAR'}(${Math.max(needed, AMPLE_WIDTH)})`;
      return `ALTER TABLE ${table} MODIFY ${sql} ${wider}${rest};`;
    },
  };
}

export const mysql: Dialect = {
  async connect(url) {
    const { createConnection } = loadDriver<typeof import('mysql2/promise')>(
      'mysql2',
      'mysql2/promise',
    );
    const connection = await createConnection({
      ...optionsOfUrl(url),
      rowsAsArray: true,
      maxPreparedStatements: 256,
      keepAliveInitialDelay: 10_000,
    });
    connection.on('error', () => {}); // The next query meets it.
    await connection.query(SESSION);
    return {
      async query(sql, parameters) {
        // Prepared by the server, which takes no question mark in a name for a parameter.
        const [result] = await (parameters
          ? connection.execute(sql, parameters as string[])
          : connection.query(sql));
        return Array.isArray(result)
          ? { rows: result as unknown[][], changed: 0 }
          : { rows: [], changed: result.affectedRows };
      },
      close: async () => connection.destroy(),
    };
  },

  async describe({ query }, schema, name) {
    const select = async (sql: string): Promise<string[][]> =>
      (await query(sql, [schema ?? null, name])).rows.map((row) => row.map(String));
    const [[type, hasTransactions] = []] = await select(TABLE);
    if (!type) return undefined;
    const sql = (schema === undefined ? [name] : [schema, name]).map(quoted).join('.');
    const shown = `${(await query(`SHOW CREATE TABLE ${sql}`)).rows[0]![1]}`;
    const creation = shown.replace(/^ {2}"((?:[^"]|"")+)"/gm, (_, column) => `  ${quoted(column)}`); // ANSI_QUOTES
    const columns = await select(COLUMNS);
    const indexes = await select(INDEXES);
    const triggers = (await select(TRIGGERS)).map(([trigger]) => `the trigger ${trigger}`);
    const partsOf = (index: string): string[] =>
      indexes.flatMap(([one, column]) => (one === index ? column! : []));

    let obstacle: string | undefined;
    if (hasTransactions !== 'YES' && triggers.length > 0) {
      obstacle = 'it has a trigger, and its engine could not undo what that does to a hash';
    }
    if (type === 'VIEW') obstacle = 'it is not a table';
    return {
      sql,
      columns: columns.map(
        ([name, type, fullType, isNullable, width]): Column => ({
          name: name!,
          type: type!,
          asKey: keyColumn(quoted(name!), type!, fullType!, isNullable === 'YES'),
          asHash: hashColumn(sql, creation, quoted(name!), type!, Number(width)),
        }),
      ),
      // A table with a history has a hidden column in its keys.
      primaryKey: partsOf('PRIMARY').filter((part) => columns.some(([name]) => name === part)),
      unique: indexes.flatMap(([index, column]) => (partsOf(index!).length === 1 ? column! : [])),
      fires: [
        ...triggers,
        ...columns
          .filter((row) => /on update/i.test(row[5]!))
          .map(([name]) => `ON UPDATE of the column ${name}`),
        ...(type === 'SYSTEM VERSIONED' ? ["the table's history, which keeps each old hash"] : []),
      ],
      obstacle,
    };
  },

  placeholder: () => '?',
  begin: ['START TRANSACTION'],
  settle: [],
  forUpdate: ' FOR UPDATE',
  comparesRows: false,

  troubleOf(error) {
    const { errno = 0, sqlState } = error as QueryError;
    if (!sqlState || /^(?:08|70100)/.test(sqlState) || [1927, 4031].includes(errno))
      return 'passing';
    if ([1020, 1205, 1213].includes(errno)) return 'contended';
    return /^(?:01|2[23]|45)/.test(sqlState) || [1364, 1366, 1644, 3819].includes(errno)
      ? 'refused'
      : 'fatal';
  },

  explain(error) {
    const { code, errno, message, sqlState } = error as QueryError;
    const isSafe = !sqlState || (errno !== 1644 && /^(?:08|28|3D|42)/.test(sqlState));
    return isSafe ? message || code : `error ${errno}, ${code}`;
  },
};

// SQLite, through libsql: it installs from npm alone, and takes the same locks as the application's.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type Database from 'libsql';
import { Cache } from '../../support/cache.js';
import { MakwaError } from '../../support/errors.js';
import {
  type Column,
  type Dialect,
  doubleQuoted,
  type HashColumn,
  type KeyColumn,
} from './dialect.js';
import { loadDriver } from './driver.js';

const TABLE =
  'SELECT name, type, wr FROM pragma_table_list WHERE schema = ? AND name = ? COLLATE NOCASE';
const COLUMNS = 'SELECT name, type, pk FROM pragma_table_xinfo(?)';
const INDEXES = `SELECT i.origin, x.name, x.coll, count(*) OVER (PARTITION BY i.name)
  FROM pragma_index_list(?) i, pragma_index_xinfo(i.name) x WHERE i."unique" AND NOT i.partial AND x.key`;
const TRIGGERS =
  "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ? COLLATE NOCASE";

/** Any column may hold any type. So a value is its type's letter, and then its digits or its hex. */
const tagged = (sql: string): string =>
  `substr(typeof(${sql}), 1, 1) || iif(typeof(${sql}) IN ('text', 'blob'), hex(${sql}), quote(${sql}))`;
const bytesOf = (value: string): Buffer => Buffer.from(value.slice(1), 'hex');

interface Codec {
  decode(bytes: Buffer): string;
  encode(text: string): Buffer;
}

function codecOf(encoding: string): Codec {
  const name = encoding === 'UTF-8' ? 'utf8' : 'utf16le';
  const ordered = (bytes: Buffer): Buffer => (encoding === 'UTF-16be' ? bytes.swap16() : bytes);
  return {
    decode: (bytes) => ordered(bytes).toString(name),
    encode: (text) => ordered(Buffer.from(text, name)),
  };
}

function keyColumn(
  sql: string,
  collation: string | undefined,
  { decode, encode }: Codec,
): KeyColumn {
  return {
    sql: collation ? `${sql} COLLATE ${doubleQuoted(collation)}` : sql,
    select: tagged(sql),
    isNullable: true,
    bind(part, bind) {
      if (part[0] === 'i') return bind(BigInt(part.slice(1)));
      if (part[0] === 'r') return bind(Number(part.slice(1)));
      const bytes = `unhex(${bind(part.slice(1))})`;
      return part[0] === 'b' ? bytes : `(${bytes} || '')`;
    },
    show: (part) => (part[0] === 't' ? decode(bytesOf(part)) : part.replace(/^b/, ' 0x').slice(1)),
    parse: (shown) => [
      ...(/^-?\d{1,19}$/.test(shown) ? [`i${shown}`] : []),
      ...(shown.startsWith('0x') ? [`b${shown.slice(2)}`] : []),
      `t${encode(shown).toString('hex')}`,
    ],
  };
}

function hashColumn(sql: string, { decode, encode }: Codec): HashColumn {
  return {
    sql,
    select: tagged(sql),
    width: Number.POSITIVE_INFINITY, // A declared one is not enforced.
    stored(selected) {
      const value = selected as string;
      if (value[0] === 'n') return null;
      if (value[0] === 'b') return bytesOf(value);
      return value[0] === 't' ? decode(bytesOf(value)) : value.slice(1);
    },
    holds(stored, bind) {
      const [type, bytes] =
        typeof stored === 'string' ? ['t', encode(stored)] : ['b', stored as Buffer];
      return `${tagged(sql)} = ${bind(type + bytes.toString('hex').toUpperCase())}`;
    },
    value: (text, old) => (typeof old === 'string' ? text : Buffer.from(text)),
  };
}

const codeOf = (error: unknown): string => `${(error as { code?: string }).code}`;

export const sqlite: Dialect = {
  async connect(url) {
    const path = resolve(url.replace(/^\w+:(?:\/\/)?|\?.*/g, ''));
    if (!existsSync(path)) throw new MakwaError('DATABASE_FAILED', `there is no file ${path}`);
    const database = new (loadDriver<typeof Database>('libsql'))(path);
    // Short, because it waits on this thread.
    database.exec('PRAGMA busy_timeout = 500');
    const statements = new Cache<string, Database.Statement>(256);
    return {
      async query(sql, parameters) {
        if (!parameters) {
          database.exec(sql);
          return { rows: [], changed: 0 };
        }
        const statement = statements.get(sql, () => database.prepare(sql).safeIntegers());
        if (sql.startsWith('UPDATE'))
          return { rows: [], changed: statement.run([...parameters]).changes };
        await nextTurn(); // Signals, and the threads' results, need the event loop.
        return { rows: statement.raw().all([...parameters]) as unknown[][], changed: 0 };
      },
      close: async () => void database.close(),
    };
  },

  async describe({ query }, schema = 'main', wanted) {
    const select = async (sql: string, ...values: string[]): Promise<string[][]> =>
      (await query(sql, values)).rows.map((row) => row.map(String));
    const [[name, type, lacksRowid] = []] = await select(TABLE, schema, wanted);
    if (!name) return undefined;
    const codec = codecOf((await select('PRAGMA encoding'))[0]![0]!);
    const declared = await select(COLUMNS, name);
    const indexes = await select(INDEXES, name);
    const triggers = await select(TRIGGERS, name);
    const hasRowid =
      lacksRowid === '0' && !declared.some(([column]) => column!.toLowerCase() === 'rowid');
    // A column is unique under its index's collation, which may not be its own.
    const collationOf = (column: string): string | undefined =>
      indexes.find(
        ([origin, one, , parts]) => one === column && (origin === 'pk' || parts === '1'),
      )?.[2];
    const primaryKey = declared
      .filter(([, , place]) => place !== '0')
      .sort((a, b) => Number(a[2]) - Number(b[2]))
      .map(([column]) => column!);
    return {
      sql: doubleQuoted(name),
      columns: [...declared, ...(hasRowid ? [['rowid', 'INTEGER']] : [])].map(
        ([name, type]): Column => ({
          name: name!,
          type: type!,
          asKey: keyColumn(doubleQuoted(name!), collationOf(name!), codec),
          asHash: hashColumn(doubleQuoted(name!), codec),
        }),
      ),
      primaryKey,
      unique: [
        ...indexes.flatMap(([, column, , parts]) => (parts === '1' ? column! : [])),
        ...(hasRowid ? ['rowid'] : []),
      ],
      fires: triggers
        .filter(([, sql]) => /\bUPDATE\s+(?:OF|ON)\b/i.test(sql!))
        .map(([one]) => `the trigger ${one}`),
      obstacle: type === 'table' ? undefined : 'it is not a table',
    };
  },

  placeholder: () => '?',
  begin: ['BEGIN IMMEDIATE'],
  settle: [],
  forUpdate: '',
  comparesRows: true,

  troubleOf(error) {
    if (/^SQLITE_(?:BUSY|LOCKED|PROTOCOL)/.test(codeOf(error))) return 'passing';
    return /^SQLITE_(?:CONSTRAINT|TOOBIG)/.test(codeOf(error)) ? 'refused' : 'fatal';
  },

  explain: (error) =>
    codeOf(error).startsWith('SQLITE_CONSTRAINT') ? codeOf(error) : (error as Error).message,
};

// How SQLite's columns are read, compared and written. Any column may hold any type, so a value
// travels as the first letter of its type, followed by its digits or its hex.
import type { Stored } from '../../../../hasher/stored.js';
import {
  type BatchStatements,
  type Bind,
  buildStatement,
  type Change,
  doubleQuoted,
  type HashColumn,
  hasKey,
  type KeyColumn,
  type Statement,
} from '../dialect.js';

/** Converts between text and the bytes of the database's encoding. */
export interface Codec {
  decode(bytes: Buffer): string;
  encode(text: string): Buffer;
}

export const placeholder = (): string => '?';

const tagged = (sql: string): string =>
  `substr(typeof(${sql}), 1, 1) || iif(typeof(${sql}) IN ('text', 'blob'), hex(${sql}), quote(${sql}))`;
const bytesOf = (value: string): Buffer => Buffer.from(value.slice(1), 'hex');

export function codecOf(encoding: string): Codec {
  const name = encoding === 'UTF-8' ? 'utf8' : 'utf16le';
  const ordered = (bytes: Buffer): Buffer => (encoding === 'UTF-16be' ? bytes.swap16() : bytes);
  return {
    decode: (bytes) => ordered(bytes).toString(name),
    encode: (text) => ordered(Buffer.from(text, name)),
  };
}

function keyOperand(part: string, bind: Bind): string {
  if (part[0] === 'i') return bind(BigInt(part.slice(1)));
  if (part[0] === 'r') return bind(Number(part.slice(1)));
  const bytes = `unhex(${bind(part.slice(1))})`;
  return part[0] === 'b' ? bytes : `(${bytes} || '')`;
}

export function keyColumn(
  name: string,
  collation: string | undefined,
  { decode, encode }: Codec,
): KeyColumn {
  const column = doubleQuoted(name);
  const sql = collation ? `${column} COLLATE ${doubleQuoted(collation)}` : column;
  return {
    sql,
    select: tagged(column),
    isNullable: true,
    rowOperand: keyOperand,
    compare: (operator, part, bind) => `${sql} ${operator} ${keyOperand(part, bind)}`,
    show: (part) => (part[0] === 't' ? decode(bytesOf(part)) : part.replace(/^b/, ' 0x').slice(1)),
    parse: (shown) => [
      ...(/^-?\d{1,19}$/.test(shown) ? [`i${shown}`] : []),
      ...(shown.startsWith('0x') ? [`b${shown.slice(2)}`] : []),
      `t${encode(shown).toString('hex')}`,
    ],
  };
}

/** Text stays text, and a blob stays a blob. */
const hashValue = (text: string, old: Stored, bind: Bind): string =>
  bind(typeof old === 'string' ? text : Buffer.from(text));

export function hashColumn(name: string, { decode }: Codec): Omit<HashColumn, 'fires' | 'checks'> {
  const sql = doubleQuoted(name);
  return {
    sql,
    select: tagged(sql),
    width: Number.POSITIVE_INFINITY, // SQLite does not enforce a declared width.
    stored(selected) {
      const value = selected as string;
      if (value[0] === 'n') return null;
      if (value[0] === 'b') return bytesOf(value);
      return value[0] === 't' ? decode(bytesOf(value)) : value.slice(1);
    },
    value: hashValue,
  };
}

/** SQLite has no round trips to save, so each row has its own UPDATE. */
export function batchStatements(
  table: string,
  key: readonly KeyColumn[],
  hashName: string,
  { encode }: Codec,
): BatchStatements {
  const hash = doubleQuoted(hashName);
  function update({ key: parts, old, replacement }: Change): Statement {
    const [type, bytes] = typeof old === 'string' ? ['t', encode(old)] : ['b', old as Buffer];
    return buildStatement(
      placeholder,
      (bind) =>
        `UPDATE ${table} SET ${hash} = ${hashValue(replacement, old, bind)} WHERE ${hasKey(key, parts, bind)} ` +
        `AND ${tagged(hash)} = ${bind(type + bytes.toString('hex').toUpperCase())}`,
    );
  }
  return {
    rowsWithKeys: (keys, bind) => ({
      source: `FROM ${table} WHERE ${keys.map((parts) => `(${hasKey(key, parts, bind)})`).join(' OR ')}`,
      keyTexts: key.map(({ select }) => select),
    }),
    locking: (select) => select, // BEGIN IMMEDIATE has locked the whole database.
    update: (changes) => changes.map(update),
    // Compiling an UPDATE finds any table or function that its triggers lack.
    writeProbes: [[`EXPLAIN UPDATE ${table} SET ${hash} = ${hash}`, []]],
  };
}

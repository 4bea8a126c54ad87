// How MySQL's columns are read, compared and written. Text travels as hex and is read as bytes, so
// that neither the session's character set nor its sql_mode can change a value.
import type { KeyColumn } from '../dialect.js';

export interface ColumnRow {
  readonly name: string;
  readonly type: string;
  readonly isNullable: boolean;
  readonly width: number;
  readonly extra: string;
  /** Empty unless the column is generated. */
  readonly expression: string;
}

export const quoted = (name: string): string => `\`${name.replaceAll('`', '``')}\``;
export const isBinary = (type: string): boolean => /binary|blob/.test(type);

export const bytesLiteral = (bytes: Buffer): string => `X'${bytes.toString('hex')}'`;
export const textLiteral = (text: string): string => `_utf8mb4 ${bytesLiteral(Buffer.from(text))}`;
export const asUtf8 = (sql: string): string => `CAST(CONVERT(${sql} USING utf8mb4) AS BINARY)`;

export const hashBytes = ({ name, type }: ColumnRow): string =>
  isBinary(type) ? quoted(name) : asUtf8(quoted(name));
export const hashLiteral = ({ type }: ColumnRow, text: string): string =>
  isBinary(type) ? bytesLiteral(Buffer.from(text)) : textLiteral(text);

// A key that `--check` was given may be any text. NULL matches no row.
const numberLiteral = (part: string): string => (/^-?\d+(?:\.\d+)?$/.test(part) ? part : 'NULL');
const hexLiteral = (part: string): string =>
  /^(?:0x)?(?:[\da-f]{2})*$/i.test(part) ? `X'${part.replace(/^0x/i, '')}'` : 'NULL';

export function keyColumn({ name, type, isNullable }: ColumnRow): KeyColumn | undefined {
  if (/float|double/.test(type)) return undefined;
  const sql = quoted(name);
  let compared = sql;
  let select = asUtf8(sql);
  let literal = textLiteral;
  if (isBinary(type)) {
    select = asUtf8(`CONCAT('0x', HEX(${sql}))`);
    literal = hexLiteral;
  } else if (/^(?:enum|set|bit)$/.test(type)) {
    // These are ordered by their numbers, and not by their names.
    select = asUtf8(`${sql} + 0`);
    literal = numberLiteral;
  } else if (/int$|^decimal$/.test(type)) {
    // A number that is compared with text is first rounded to a double.
    literal = numberLiteral;
  } else if (type === 'timestamp') {
    // In the session's time zone an hour may occur twice, so this is in UTC.
    compared = `(TIMESTAMP '1970-01-01 00:00:00' + INTERVAL UNIX_TIMESTAMP(${sql}) SECOND)`;
    select = asUtf8(compared);
  }
  return {
    sql,
    select,
    isNullable,
    compare: (operator, part) => `${compared} ${operator} ${literal(part)}`,
  };
}

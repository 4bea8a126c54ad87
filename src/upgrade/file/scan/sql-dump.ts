// Follows an SQL dump, to know the table and the column that each byte is in. Loading a mysqldump
// switches strict mode off, so a value that outgrows its column is cut with no error.
import { type Column, ColumnList, NAME, namesIn } from './sql-schema.js';

/** A value that would be too long for its column. */
export interface Misfit {
  readonly table: string;
  readonly column: string;
  readonly width: number;
  readonly needed: number;
}

const LIST = '(?:\\(([^()]{1,65536})\\))?';
const STATEMENT = new RegExp(
  `[\\r\\n;][ \\t]{0,64}(?:${[
    `CREATE(?: \\w+){0,3}? TABLE (?:IF NOT EXISTS )?(${NAME})\\s{0,64}\\(`,
    `(?:INSERT|REPLACE)(?: +\\w+){0,4}? +(${NAME})\\s{0,64}${LIST}\\s{0,64}(?:OVERRIDING \\w+ VALUE )?VALUES`,
    `COPY (${NAME}) ?${LIST} FROM stdin;\\r?\\n`,
    '(PRAGMA foreign_keys)',
    '(/\\*!\\d|-- (?:MySQL|MariaDB) dump)',
  ].join('|')})`,
  'gi',
);
const KEYWORD = /[\r\n;][ \t]{0,64}(?:(?:CREATE|INSERT|REPLACE|COPY) |[^\r\n;]{0,64}$)/gi;
const MAX_HEADER = 2 ** 16;
/**
 * A new statement at the start of a line ends the previous one, even if a quote in a comment misled
 * us.
 */
const IN_VALUES = /[(),'"\\]|\n(?=(?:CREATE|DROP) TABLE |INSERT INTO |COPY )/g;
const IN_COPY = /\t|\n/g;

/** The end of `text`, from where a statement's header may have begun. */
function unfinished(text: string): string {
  const rest = text.slice(Math.max(0, text.lastIndexOf(';')));
  const starts = [...rest.matchAll(KEYWORD)];
  const start =
    starts.findLast(([found]) => /(?:CREATE|INSERT|REPLACE|COPY) $/i.test(found)) ?? starts.at(-1);
  return start ? rest.slice(start.index) : '';
}

export class SqlDump {
  readonly #tables = new Map<string, readonly Column[]>();
  #dialect: 'mysql' | 'sqlite' | undefined;
  #mode: 'outside' | 'values' | 'copy' = 'outside';
  /** Text that cannot be read until more has come. */
  #pending = '\n';
  #definition: ColumnList | undefined;
  #table = '';
  #columns: readonly (Column | undefined)[] = [];
  #column = 0;
  #depth = 0;
  #quote = '';
  /** The length of the current value so far, including the growth of its hashes. */
  #length = 0;
  #valueStart = -1;

  /** The table whose rows the stream is in. */
  get table(): string | undefined {
    return this.#mode === 'outside' ? undefined : this.#table;
  }

  /**
   * Takes the next text. If a value starts in it, this returns the text from the last such start.
   */
  read(next: string): string | undefined {
    const text = this.#pending + next;
    this.#pending = '';
    this.#valueStart = -1;
    for (let at = 0; at < text.length; ) {
      if (this.#definition) at = this.#readDefinition(this.#definition, text, at);
      else if (this.#mode === 'outside') at = this.#readOutside(text, at);
      else at = this.#mode === 'values' ? this.#readValues(text, at) : this.#readCopy(text, at);
    }
    return this.#valueStart < 0 ? undefined : text.slice(this.#valueStart);
  }

  /** Takes a hash's text. It can only be part of a value, so we need not parse it. */
  readHash(text: string): void {
    if (this.#mode === 'outside') this.#pending = '';
    this.read(text);
  }

  /**
   * Records that the next hash grows from `from` to `to` characters. Returns a misfit instead if
   * its column is too narrow.
   */
  grow(from: number, to: number, after: () => string): Misfit | undefined {
    const column = this.table && this.#dialect !== 'sqlite' && this.#columns[this.#column];
    if (column && column.width < Number.POSITIVE_INFINITY) {
      const needed = this.#length + to + this.#lengthOfRest(after(), column.width);
      const { name, width } = column;
      if (needed > width) return { table: this.#table, column: name, width, needed };
    }
    this.#length += to - from;
    return undefined;
  }

  /**
   * Returns the length of the rest of the value. If its end is not in `after`, we assume that it
   * fills the column.
   */
  #lengthOfRest(after: string, width: number): number {
    if (this.#mode === 'values' && !this.#quote) return 0;
    const unescaped = after.replace(this.#dialect === 'mysql' ? /\\.|''/gs : /''/g, '_');
    const end = this.#mode === 'copy' ? after.search(IN_COPY) : unescaped.indexOf(this.#quote);
    return end < 0 ? width : end;
  }

  #readOutside(text: string, at: number): number {
    STATEMENT.lastIndex = at;
    const found = STATEMENT.exec(text);
    if (!found) {
      this.#pending = unfinished(text.slice(Math.max(at, text.length - MAX_HEADER)));
      return text.length;
    }
    const end = STATEMENT.lastIndex;
    const [, created, inserted, insertedList, copied, copiedList, sqlite, mysql] = found;
    if (mysql || (created ?? inserted)?.includes('`')) this.#dialect ??= 'mysql';
    if (sqlite) this.#dialect = 'sqlite'; // SQLite does not enforce column widths.
    if (inserted) this.#open('values', inserted, insertedList, end);
    if (copied) this.#open('copy', copied, copiedList, end);
    if (!created) return end;

    this.#definition = new ColumnList(this.#dialect === 'mysql');
    const parts = namesIn(created);
    for (const name of [parts.join('.'), parts.at(-1)!])
      this.#tables.set(name.toLowerCase(), this.#definition.columns);
    return end;
  }

  #readDefinition(definition: ColumnList, text: string, at: number): number {
    const end = definition.read(text, at);
    if (end < 0) return text.length;
    this.#definition = undefined;
    return end;
  }

  #open(mode: 'values' | 'copy', table: string, list: string | undefined, at: number): void {
    const parts = namesIn(table);
    this.#table = parts.join('.');
    const declared =
      this.#tables.get(this.#table.toLowerCase()) ??
      this.#tables.get(parts.at(-1)!.toLowerCase()) ??
      [];
    const named = (wanted: string): Column | undefined =>
      declared.find(({ name }) => name.toLowerCase() === wanted.toLowerCase());
    this.#columns = list ? namesIn(list).map(named) : declared;
    this.#mode = mode;
    this.#depth = 0;
    this.#quote = '';
    this.#startValue(0, at);
  }

  #startValue(column: number, at: number): void {
    this.#column = column;
    this.#length = 0;
    this.#valueStart = at;
  }

  #close(at: number): number {
    this.#mode = 'outside';
    return at;
  }

  #readValues(text: string, at: number): number {
    IN_VALUES.lastIndex = at;
    const index = IN_VALUES.exec(text)?.index ?? text.length;
    const token = text[index];
    if (this.#depth === 0 && /\S/.test(text.slice(at, index))) return this.#close(at);
    if (token === '\n') return this.#close(index);

    if (this.#quote) {
      const isEscape = token === '\\' && this.#dialect === 'mysql';
      if (isEscape && index + 1 === text.length) this.#pending = token;
      // A doubled quote closes and opens, and is counted at the opening.
      this.#length += index - at + Number(token !== undefined && token !== this.#quote);
      if (token === this.#quote) this.#quote = '';
      return index + (isEscape ? 2 : 1);
    }
    if (token === "'" || token === '"') {
      this.#length += Number(text[index - 1] === token);
      this.#quote = token;
    } else if (token === ')') this.#depth--;
    else if (token === '(' && ++this.#depth === 1) this.#startValue(0, index + 1);
    else if (token === ',' && this.#depth === 1) this.#startValue(this.#column + 1, index + 1);
    return index + 1;
  }

  #readCopy(text: string, at: number): number {
    if (this.#column === 0 && this.#length === 0 && text[at] === '\\') {
      if (text[at + 1] === '.') return this.#close(at);
      if (at + 1 === text.length) this.#pending = '\\';
      if (this.#pending) return text.length;
    }
    IN_COPY.lastIndex = at;
    const index = IN_COPY.exec(text)?.index ?? text.length;
    this.#length += index - at;
    if (index < text.length)
      this.#startValue(text[index] === '\t' ? this.#column + 1 : 0, index + 1);
    return index + 1;
  }
}

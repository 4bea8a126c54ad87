// Just enough SQL syntax to find a dump's tables, their columns, and the columns' widths.

export interface Column {
  readonly name: string;
  readonly width: number;
}

const PART = /`(?:[^`]|``){1,256}`|"(?:[^"]|""){1,256}"|\[[^\]]{1,256}\]|[\w$\x80-\xff]{1,256}/;
/** Matches a table's name, with its schema if it has one. */
export const NAME = `(?:${PART.source})(?:\\.(?:${PART.source})){0,2}`;

/**
 * MySQL's `KEY …` lines are mistaken for columns. That is harmless, because a dump has them last.
 */
const CONSTRAINT = /^(?:CONSTRAINT|PRIMARY|FOREIGN|UNIQUE|CHECK)\b/i;
const DEFINITION = new RegExp(`^(${PART.source})\\s*(.*)`, 's');
const SIZED =
  /^\[?(?:national\s+)?n?(?:var)?(?:char|binary|character)2?(?:\s+varying)?\]?\s*\(\s*(\d+)/i;
/** Longer than any column's name and type. */
const MAX_HEAD = 600;
const MAX_COLUMNS = 4096;

/** The parts of a name, unquoted, as the text that their UTF-8 stands for. */
export function namesIn(text: string): string[] {
  const unquoted = (part: string): string => (/^[`"[]/.test(part) ? part.slice(1, -1) : part);
  const parts = text.match(new RegExp(PART, 'g')) ?? [];
  return parts.map((part) => Buffer.from(unquoted(part), 'latin1').toString());
}

function widthOf(type: string, isMySql: boolean): number {
  if (/^tiny(?:text|blob)\b/i.test(type)) return 2 ** 8 - 1;
  if (isMySql && /^(?:text|blob)\b/i.test(type)) return 2 ** 16 - 1;
  return Number(SIZED.exec(type)?.[1] ?? Number.POSITIVE_INFINITY);
}

/** Reads a CREATE TABLE statement piece by piece, starting after its opening bracket. */
export class ColumnList {
  readonly columns: Column[] = [];
  readonly #isMySql: boolean;
  #head = '';
  #depth = 0;
  /** The text that will end the current string, quoted name or comment. */
  #closer = '';
  #previous = '';

  constructor(isMySql: boolean) {
    this.#isMySql = isMySql;
  }

  /** Reads more text. Returns where the column list ends in it, or -1. */
  read(text: string, from: number): number {
    for (let at = from; at < text.length; at++) {
      const character = text[at]!;
      const isEscaped = this.#isMySql && this.#closer === "'" && this.#previous === '\\';
      if (this.#closer) {
        if (character === this.#closer && !isEscaped) this.#closer = '';
      } else if (character === ';' || (this.#depth === 0 && ',)'.includes(character))) {
        this.#define();
        if (character !== ',') return at;
        continue;
      } else if ('\'"`'.includes(character)) this.#closer = character;
      else if (character === '-' && this.#previous === '-') this.#closer = '\n';
      else this.#depth += Number(character === '(') - Number(character === ')');
      if (this.#head.length < MAX_HEAD) this.#head += character;
      this.#previous = isEscaped ? '' : character;
    }
    return -1;
  }

  #define(): void {
    const definition = this.#head.replace(/--.*/g, '').trim();
    const [, name, type] = DEFINITION.exec(definition) ?? [];
    if (name && !CONSTRAINT.test(definition) && this.columns.length < MAX_COLUMNS) {
      this.columns.push({ name: namesIn(name)[0]!, width: widthOf(type!, this.#isMySql) });
    }
    this.#head = '';
  }
}

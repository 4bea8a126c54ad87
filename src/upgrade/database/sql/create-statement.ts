// Reads what the catalogs of SQLite and MySQL give only as the text of a CREATE statement.
import type { CheckConstraint } from './dialect.js';

export interface Token {
  readonly text: string;
  readonly start: number;
}

const OTHER_TOKENS = /"(?:[^"]|"")*"|`(?:[^`]|``)*`|\[[^\]]*\]|[\p{L}\p{N}_$]+|\S/u.source;
const COMMENT = /--[^\n]*|\/\*[\s\S]*?\*\//.source;
const STRINGS = { sqlite: /'(?:[^']|'')*'/.source, mysql: /'(?:[^'\\]|''|\\.)*'/.source };

/** Words, quoted names, strings and punctuation, without the comments. */
export function tokenize(sql: string, dialect: keyof typeof STRINGS): Token[] {
  const pattern = new RegExp(`(${COMMENT})|${STRINGS[dialect]}|${OTHER_TOKENS}`, 'gsu');
  return [...sql.matchAll(pattern)].flatMap(({ 0: text, 1: comment, index }) =>
    comment ? [] : { text, start: index },
  );
}

export const isKeyword = (token: Token | undefined, word: string): boolean =>
  token?.text.toUpperCase() === word;

function nameOf({ text }: Token): string {
  const [quote] = text;
  if (quote === '[') return text.slice(1, -1);
  return quote === '"' || quote === '`' ? text.slice(1, -1).replaceAll(quote + quote, quote) : text;
}

export const mentions = (tokens: readonly Token[], column: string): boolean =>
  tokens.some((token) => nameOf(token).toLowerCase() === column.toLowerCase());

/** The enforced CHECK constraints of a CREATE TABLE statement. */
export function checksIn(
  sql: string,
  tokens: readonly Token[],
  columns: readonly string[],
  quote: (name: string) => string,
): CheckConstraint[] {
  return tokens.flatMap((token, at) => {
    if (!isKeyword(token, 'CHECK') || tokens[at + 1]?.text !== '(') return [];
    let end = at + 1;
    for (let depth = 1; depth > 0 && end < tokens.length - 1; ) {
      const { text } = tokens[++end]!;
      depth += Number(text === '(') - Number(text === ')');
    }
    if (/^\)\s*(?:\/\*!\d+ )?NOT ENFORCED/i.test(sql.slice(tokens[end]!.start))) return [];
    const expression = sql.slice(tokens[at + 1]!.start + 1, tokens[end]!.start);
    const inside = tokens.slice(at + 2, end);
    const isNamed = isKeyword(tokens[at - 2], 'CONSTRAINT');
    return {
      name: isNamed ? nameOf(tokens[at - 1]!) : `CHECK (${expression.trim()})`,
      expression,
      columns: columns.filter((column) => mentions(inside, column)).map(quote),
    };
  });
}

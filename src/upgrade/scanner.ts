// Finds Makwa strings in a stream of bytes, whatever surrounds them. Bytes are held as Latin-1
// text, one character each, so that regular expressions can search them and nothing is lost.
import { decodeBase64 } from '../formats/base64.js';
import { KEY_ID_LENGTH, MAX_FIELD_CHARACTERS } from '../formats/stored.js';
import { type Layout, LineCounter } from './lines.js';

export interface Found {
  /** The string, or what is left of it, without escapes and in plain ASCII. */
  readonly stored: string;
  readonly line: number;
  /** The piece's bytes with the work factor and output of `stronger`, spelt as these were. */
  respell(stronger: string): string;
}

/** The pieces of a stream, joined, are that stream. A found piece starts after the identifier. */
export interface Piece {
  readonly bytes: string;
  readonly found?: Found;
}

/** More than an identifier, a header or one character can take, escaped and in UTF-16. */
const MARGIN = 256;

/** `gap` stands between the bytes of ASCII characters: nothing, or in UTF-16 a zero byte. */
function patterns(gap: string): { id: string; header: string; field: string } {
  // JSON writes \/ and \u002B; JSON inside an SQL dump doubles the backslash.
  const escaped = `(?:\\\\${gap}){1,4}(?:/|${['u', '0', '0', '2', '[BbFf]'].join(gap)})`;
  const digit = `(?:[A-Za-z0-9+/]|${escaped})`;
  return {
    id: `(?:${digit}${gap}){${KEY_ID_LENGTH}}`,
    header: ['', '[nrsb]', '[23]', '\\d', '\\d', '_'].join(gap),
    field: `(?:${gap}${digit}){0,${MAX_FIELD_CHARACTERS + 1}}`,
  };
}

/** Matches at a string's first underscore, and captures identifier, salt and output. */
function stringPattern(gap: string): RegExp {
  const { id, header, field } = patterns(gap);
  return new RegExp(`_(?<=(${id})?_)(?:${header}(${field})(?:${gap}_(${field}))?)?`, 'y');
}

const EITHER = patterns('\0?');
const CANDIDATE = new RegExp(`_(?:${EITHER.header}|(?<=${EITHER.id}_))`, 'g');
const NARROW = stringPattern('');
const WIDE = stringPattern('\0');
const PLUS = /\\+u002b/gi;
const SLASH = /\\+(?:\/|u002f)/gi;

function plain(spelt = ''): string {
  const narrow = spelt.replaceAll('\0', '');
  return narrow.includes('\\') ? narrow.replace(PLUS, '+').replace(SLASH, '/') : narrow;
}

/**
 * After a header, any one of these is beyond chance: the usual salt, a full output, or all fields.
 */
function resembles(id: string, salt: string, output: string): boolean {
  const isBase64 = (text: string): boolean => decodeBase64(text) !== undefined;
  if (salt.length === 22 || output.length >= 200) return true;
  return id !== '' && output.length >= 14 && [id, salt, output].every(isBase64);
}

function respell(bytes: string, gap: string, stronger: string): string {
  const old = bytes.replaceAll('\0', '');
  const [, header, , output] = stronger.split('_') as [string, string, string, string];
  const [plus, slash] = [old.match(PLUS)?.[0] ?? '+', old.match(SLASH)?.[0] ?? '/'];
  const spelt = old.includes('\\')
    ? output.replace(/[+/]/g, (c) => (c === '+' ? plus : slash))
    : output;
  const spaced = (text: string): string => (gap ? gap + [...text].join(gap) : text);
  const start = `_${spaced(header)}`;
  return start + bytes.slice(start.length, bytes.lastIndexOf('_') + 1) + spaced(spelt);
}

export class Scanner {
  readonly #keyIds: readonly string[];
  readonly #lines = new LineCounter();
  /** Bytes already given out, kept for looking back at; then, from `#start`, those held over. */
  #text = '';
  #start = 0;
  /** Where `#text` begins in the stream. */
  #offset = 0;

  constructor(keyIds: readonly string[]) {
    this.#keyIds = keyIds;
  }

  /** The pieces that `chunk` completes. Without a chunk the stream has ended, and all is given. */
  scan(chunk?: Buffer): Piece[] {
    this.#text += chunk?.toString('latin1') ?? '';
    const text = this.#text;
    let settled = chunk ? text.length - MARGIN : text.length;
    const pieces: Piece[] = [];

    for (let from = this.#start; ; ) {
      CANDIDATE.lastIndex = from;
      const at = CANDIDATE.exec(text)?.index ?? settled;
      if (at >= settled) break;
      const isWide = text[at + 1] === '\0';
      const layout: Layout = !isWide ? 'narrow' : (this.#offset + at) % 2 ? 'odd' : 'even';
      const match = this.#matchAt(at, layout);
      if (at + match.bytes.length > settled) {
        settled = at; // It may go on in the next chunk.
        break;
      }
      from = at + 1;
      if (!match.stored) continue;

      this.#passOver(at, pieces);
      const { bytes, stored } = match;
      const found: Found = {
        stored,
        line: this.#lines.line(layout),
        respell: (stronger) => respell(bytes, isWide ? '\0' : '', stronger),
      };
      pieces.push({ bytes, found });
      from = this.#start = at + bytes.length;
    }

    this.#passOver(settled, pieces);
    const dropped = Math.max(0, this.#start - MARGIN);
    this.#text = text.slice(dropped);
    this.#start -= dropped;
    this.#offset += dropped;
    return pieces;
  }

  #passOver(end: number, pieces: Piece[]): void {
    if (end <= this.#start) return;
    this.#lines.count(this.#text, this.#start, end, this.#offset);
    pieces.push({ bytes: this.#text.slice(this.#start, end) });
    this.#start = end;
  }

  /** `stored` is set if this is a Makwa string, whole or not, rather than a name like a_s200_b. */
  #matchAt(at: number, layout: Layout): { bytes: string; stored?: string } {
    const pattern = layout === 'narrow' ? NARROW : WIDE;
    pattern.lastIndex = at;
    let [bytes, id = '', salt, output] = pattern.exec(this.#text)!;
    // In UTF-16LE the last byte is the low half of some other character unless a zero follows it.
    if (layout === 'even' && output && (this.#text[at + bytes.length] ?? '\0') !== '\0') {
      [bytes, output] = [bytes.slice(0, -2), output.slice(0, -2)];
    }
    const isMakwa =
      this.#keyIds.includes(plain(id)) || resembles(plain(id), plain(salt), plain(output));
    return isMakwa ? { bytes, stored: plain(id + bytes) } : { bytes };
  }
}

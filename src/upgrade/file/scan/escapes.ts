// The layers that replace a few bytes with one character or with none: escapes and line folds.
import { anyOf, type Layer, type Match, type View } from './match.js';

interface Substitution {
  /** The character's index in the decoded text. `start` and `end` are its span in the source. */
  at: number;
  start: number;
  end: number;
  character: string;
}

const ESCAPE = anyOf(
  [
    // JSON inside an SQL dump doubles the backslash.
    /\\{1,8}(?:[/+_$,]|u00([2-7][\da-f])|x([2-7][\da-f])(?![\da-f]{8}))/,
    /%([2-7][\da-f]|0[ad])/,
    /&(?:#x0*([\da-f]{1,2})|#0*(\d{2,3})|(amp|plus|sol|lowbar|underbar|dollar|comma|equals|period|fjlig));/,
  ],
  'gi',
);
const ENTITIES: Readonly<Record<string, string>> = {
  amp: '&',
  plus: '+',
  sol: '/',
  lowbar: '_',
  underbar: '_',
  dollar: '$',
  comma: ',',
  equals: '=',
  period: '.',
  fjlig: 'fj',
};

function unescaped([all, unicode, byte, percent, hex, decimal, name]: RegExpMatchArray): string {
  if (name) return ENTITIES[name.toLowerCase()]!;
  const digits = unicode ?? byte ?? percent ?? hex;
  if (!digits && !decimal) return all.at(-1)!;
  return String.fromCharCode(digits ? Number.parseInt(digits, 16) : Number(decimal));
}

/** The index of the first substitution that is not before `at`. */
function firstFrom(substitutions: readonly Substitution[], at: number): number {
  let low = 0;
  let high = substitutions.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (substitutions[middle]!.at < at) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * Returns a function that escapes a new character as the old text did. If the old text shows no
 * example, only a URL needs an escape, because a bare + there means a space.
 */
function escaperFor(old: string, escapes: Map<string, string>): (character: string) => string {
  const percent = [...escapes.values()].find((encoded) => encoded[0] === '%');
  return (character) => {
    const known = escapes.get(character);
    if (known || !percent || /[\w.%~-]/.test(character) || old.includes(character)) {
      return known ?? character;
    }
    const encoded = `%${character.charCodeAt(0).toString(16)}`;
    return /[a-f]/.test(percent) ? encoded : encoded.toUpperCase();
  };
}

function viewOf(source: string, text: string, all: readonly Substitution[]): View {
  function lift(match: Match): Match {
    let first = firstFrom(all, match.start);
    while (all[first]?.at === match.start && all[first]!.character === '') first++;
    const last = Math.max(first, firstFrom(all, match.end));
    const shiftAt = (index: number): number => {
      const before = all[index - 1];
      return before ? before.end - before.at - before.character.length : 0;
    };
    const inside = all.slice(first, last);
    const encoded = inside.filter(({ character }) => character !== '');
    const kind = encoded.some(({ start }) => source[start] === '%') ? 'percent' : 'other';

    function rewrite(plain: string): string {
      const old = text.slice(match.start, match.end);
      const fresh = match.rewrite(plain);
      const bytesOf = ({ start, end }: Substitution): string => source.slice(start, end);
      const escapeAsBefore = escaperFor(
        old,
        new Map(encoded.map((s) => [s.character, bytesOf(s)])),
      );
      let bytes = '';
      for (let i = 0, next = 0; i < fresh.length; i++) {
        let kept = old[i];
        for (; inside[next]?.at === match.start + i; next++) {
          const { length } = inside[next]!.character;
          if (length === 0) bytes += bytesOf(inside[next]!);
          if (length === 1) kept = bytesOf(inside[next]!);
        }
        bytes += fresh[i] === old[i] ? kept : escapeAsBefore(fresh[i]!);
      }
      return bytes;
    }

    return {
      ...match,
      start: match.start + shiftAt(first),
      end: match.end + shiftAt(last),
      escapes: match.escapes ?? (encoded.length > 0 ? kind : undefined),
      rewrite,
    };
  }
  return { text, lift };
}

function substituting(pattern: RegExp, decode: (found: RegExpMatchArray) => string): Layer {
  return (source) => {
    const all: Substitution[] = [];
    let text = '';
    let end = 0;
    for (const found of source.matchAll(pattern)) {
      const character = decode(found);
      text += source.slice(end, found.index);
      end = found.index + found[0].length;
      all.push({ at: text.length, start: found.index, end, character });
      text += character;
    }
    return all.length > 0 ? [viewOf(source, text + source.slice(end), all)] : [];
  };
}

/** Decodes the escapes of JSON, string literals, URLs and XML. */
export const escapes: Layer = substituting(ESCAPE, unescaped);

export const withoutEscapes = (text: string): string => escapes(text)[0]?.text ?? text;

const continuations = substituting(/\r?\n[ \t](?![\s"])/g, () => '');
/** No line of quoted-printable has over 76 characters. A longer one ends in Base64's padding. */
const softBreaks = substituting(/=(?:(?<![^\r\n]{78})\r?\n|3D)/g, ([found]) =>
  found === '=3D' ? '=' : '',
);

const quotedPrintable: Layer = (source) =>
  softBreaks(source).map(({ text, lift }) => ({
    text,
    lift(match) {
      const lifted = lift(match);
      return { ...lifted, isQuotedPrintable: lifted.end - lifted.start > match.end - match.start };
    },
  }));

/** LDIF's continuation lines, or the soft line breaks of quoted-printable. */
export const folds: Layer = (text) => [...continuations(text), ...quotedPrintable(text)];

/** The line breaks of wrapped hex and Base64, also as a dump escapes them. */
export const lineBreaks: Layer = substituting(
  /[\r\n\\](?<=[\w+/-]{16}.)(?:(?<=\\)\\{0,3}[rn]|(?<!\\))(?:\n|\\{1,4}n)?[ \t]{0,64}/gs,
  () => '',
);

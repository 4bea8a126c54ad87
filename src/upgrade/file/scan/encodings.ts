// The layers that encode every byte: UTF-16 and UTF-32, hex, lists of numbers, and Base64.
import { containerOf } from '../input/containers.js';
import type { Layer, Match, View } from './match.js';

/** A blob with more binary bytes than this may have a checksum, so we leave its hashes. */
const MAX_BINARY_MARKS = 24;

const encode = (text: string, encoding: 'hex' | 'base64' | 'base64url'): string =>
  Buffer.from(text, 'latin1').toString(encoding);

function runsOf(
  pattern: RegExp,
  viewsOf: (run: string, at: number, text: string) => View[],
): Layer {
  return (text) => [...text.matchAll(pattern)].flatMap((run) => viewsOf(run[0], run.index, text));
}

/**
 * Decides what may replace a hash inside a blob. It must at least keep its length, which the blob
 * may record.
 */
function roomInBlob(blob: string): (match: Match) => Pick<Match, 'room' | 'escapes' | 'isWide'> {
  let isOpaque: boolean | undefined;
  return ({ room, escapes }) => {
    // biome-ignore lint/suspicious/noControlCharactersInRegex: they are what it counts
    const marks = (): number => blob.match(/[\x01-\x08\x0e-\x19]|\0{3,}/g)?.length ?? 0;
    isOpaque ??= containerOf(blob) !== undefined || marks() > MAX_BINARY_MARKS;
    const isLocked = isOpaque || room === 'none' || escapes !== undefined;
    return { room: isLocked ? 'none' : 'same length', escapes: undefined, isWide: false };
  };
}

function wideView(run: string, at: number, source: string): View[] {
  const gap = run[2] === '\0' ? '\0\0\0' : '\0';
  const step = gap.length + 1;
  // In UTF-16LE the last byte is the low half of some other character unless a zero follows it.
  const isHalf = at % 2 === 0 && at + run.length < source.length && !run.endsWith('\0');
  const lift = (match: Match): Match => ({
    ...match,
    start: at + step * match.start,
    end: at + step * (match.end - 1) + 1,
    isWide: step === 2,
    rewrite: (plain) => [...match.rewrite(plain)].join(gap),
  });
  return [{ text: run.slice(0, isHalf ? -1 : undefined).replaceAll('\0', ''), lift }];
}

/** The text must start at an even offset of the stream. */
export const wide: Layer = (text) => (text.includes('\0') ? wideRuns(text) : []);
const wideRuns = runsOf(/(?:[\t-~]\0){8,}[\t-~]?|(?:[\t-~]\0\0\0){8,}[\t-~]?/g, wideView);

/** A run may start with a stray digit, so both ways of pairing are tried. */
export const hex: Layer = runsOf(/[\da-f]{64,}/gi, (run, at) =>
  [0, 1].map((skipped) => {
    const text = Buffer.from(run.slice(skipped), 'hex').toString('latin1');
    const room = roomInBlob(text);
    const lift = (match: Match): Match => ({
      ...match,
      ...room(match),
      // A value that is exactly one hash cannot record the hash's length.
      ...(match.end - match.start === text.length &&
        !match.escapes && { room: match.room, isWholeValue: true }),
      start: at + skipped + 2 * match.start,
      end: at + skipped + 2 * match.end,
      rewrite(plain) {
        const digits = encode(match.rewrite(plain), 'hex');
        const old = run.slice(skipped + 2 * match.start, skipped + 2 * match.end);
        return /[A-F]/.test(old) ? digits.toUpperCase() : digits;
      },
    });
    return { text, lift };
  }),
);

/** Bytes one by one: `51 63`, `0x51, 0x63`, or `81,99` as in a Buffer's JSON. */
export const numberLists: Layer = runsOf(
  /\b(?:(?:0x)?[\da-f]{2}(?:[ :-]|, ?)){16,}(?:0x)?[\da-f]{2}\b|\b(?:\d{1,3},\s{0,64}){16,}\d{1,3}\b/gi,
  (run, at) => {
    const items = [...run.matchAll(/[\da-f]+\b/gi)];
    const radix = /[a-fx]/i.test(run) ? 16 : 10;
    const text = items
      .map(([item]) => String.fromCharCode(Number.parseInt(item, radix) & 255))
      .join('');
    const room = roomInBlob(text);
    function lift(match: Match): Match {
      const first = items[match.start]!;
      const last = items[match.end - 1]!;
      const old = run.slice(first.index, last.index + last[0].length);
      const rewrite = (plain: string): string => {
        const bytes = match.rewrite(plain);
        const isUpper = /[A-F]/.test(old);
        let i = 0;
        return old.replace(/[\da-f]+\b/gi, () => {
          const digits = bytes
            .charCodeAt(i++)
            .toString(radix)
            .padStart(radix === 16 ? 2 : 1, '0');
          return isUpper ? digits.toUpperCase() : digits;
        });
      };
      const span = { start: at + first.index, end: at + first.index + old.length };
      return {
        ...match,
        ...room(match),
        ...span,
        escapes: radix === 10 ? 'other' : undefined,
        rewrite,
      };
    }
    return [{ text, lift }];
  },
);

/** A run may start with stray characters, so each of the four alignments is tried. */
export const base64: Layer = runsOf(/[\w+/-]{43,}/g, (run, at, source) =>
  [0, 1, 2, 3].map((skipped) => {
    const text = Buffer.from(run.slice(skipped), 'base64').toString('latin1');
    const room = roomInBlob(text);
    // JSON Web Tokens, and the sessions of Django, Flask and Rails, end with a signature.
    const isSigned = (): boolean =>
      /^=*[.:][\w-]{6}|^=+--\w/.test(source.slice(at + run.length, at + run.length + 9)) ||
      /--[\da-f]{40}/.test(run);
    function lift(match: Match): Match {
      const from = match.start - (match.start % 3);
      const to = 3 * Math.ceil(match.end / 3);
      const start = skipped + (4 * from) / 3;
      const length = Math.ceil((4 * (match.end - from)) / 3);
      const rewrite = (plain: string): string => {
        const groups =
          text.slice(from, match.start) + match.rewrite(plain) + text.slice(match.end, to);
        return encode(groups, /[-_]/.test(run) ? 'base64url' : 'base64').slice(0, length);
      };
      const lifted = {
        ...match,
        ...room(match),
        start: at + start,
        end: at + start + length,
        rewrite,
      };
      return isSigned() ? { ...lifted, room: 'none' } : lifted;
    }
    return { text, lift };
  }),
);

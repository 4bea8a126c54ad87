// What the hashes of other functions look like in plain text, where they announce their kind.
import { anyOf, type Match, type Search } from './match.js';

export const WRAPPABLE = ['bcrypt', 'argon2', 'pbkdf2'] as const;
export type Wrappable = (typeof WRAPPABLE)[number];

const CANDIDATE = anyOf(
  [
    /\$2[a-z]?\$\d\d\$[./A-Za-z0-9]{0,64}/,
    /\$argon2(?:id|i|d)\$(?:v=\d{1,2}\$)?[mtp]=\d[A-Za-z0-9+/=,]{0,512}(?:\$[A-Za-z0-9+/]{0,1366}={0,2}){0,2}/,
    /pbkdf2_sha\d{1,3}\$\d{1,10}\$[\w+/=.-]{0,256}(?:\$[A-Za-z0-9+/]{0,128}={0,2})?/,
  ],
  'g',
);

/** As in `{bcrypt}$2a$…` or `bcrypt_sha256$$2b$…`: the application reads more than this string. */
const AFTER_PREFIX = /[\w$}]$/;
const AFTER_SEPARATOR = /(?:\\[tnr]|%[\dA-Fa-f]{2}|\\u[\dA-Fa-f]{4})$/;
/** Argon2's digest has no fixed length, so a reading that stops at one of these may look whole. */
const BEFORE_ESCAPE =
  /^(?:\\+(?:[/+]|u002[bf]|x2[bf])|%(?:25)*2[bf]|%5c|&(?:amp;)*(?:#x?0*(?:43|47|2[bf])|plus|sol|fjlig);)/i;
const BEFORE_FOLD = /^\r?\n[ \t][A-Za-z0-9+/]/;

export function kindOf(stored: string): Wrappable | undefined {
  if (stored.startsWith('$')) return stored[1] === '2' ? 'bcrypt' : 'argon2';
  return /^pbkdf2_sha\d+\$/.test(stored) ? 'pbkdf2' : undefined;
}

/** Digests of 16, 32 or 64 bytes, as nearly all are. */
export const hasUsualDigest = (stored: string): boolean =>
  /\$(?:[^$]{22}|[^$]{43}|[^$]{86})$/.test(stored.replace(/=+$/, ''));

export const oldHashes: Search = (text) =>
  [...text.matchAll(CANDIDATE)].map(({ 0: span, index: start }): Match => {
    const end = start + span.length;
    const before = text.slice(Math.max(0, start - 6), start);
    const after = text.slice(end, end + 24);
    const isPrefixed = AFTER_PREFIX.test(before) && !AFTER_SEPARATOR.test(before);
    const isArgon2 = kindOf(span) === 'argon2';
    const isFolded = BEFORE_FOLD.test(after);
    const room =
      isPrefixed || (isArgon2 && isFolded && !hasUsualDigest(span)) ? 'none' : 'any length';
    // With the escape's first character it reads as damaged, and the unescaped reading wins.
    const stored = isArgon2 && BEFORE_ESCAPE.test(after) ? span + after[0] : span;
    return { start, end, stored, room, rewrite: (plain) => plain };
  });

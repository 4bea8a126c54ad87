// Finds legacy hashes in plain text, by the patterns of the catalog.
import { FORMATS } from '../../../legacy/catalog.js';
import { anyOf, type Match, type Search } from './match.js';
import { meaningOfPipe } from './surroundings.js';

const STUMPS = anyOf(
  FORMATS.flatMap(({ startPattern }) => startPattern ?? []),
  '',
);
const REST_OF_DAMAGED = /(?:[\w+/=.$-]|,[a-z]+=){0,512}/;
/** At each position, the patterns for whole hashes are tried before those for damaged ones. */
const CANDIDATE = anyOf(
  [
    ...FORMATS.map(({ pattern }) => pattern),
    new RegExp(`(?:${STUMPS.source})${REST_OF_DAMAGED.source}`),
  ],
  'g',
);

export const legacyHashes: Search = (text) =>
  [...text.matchAll(CANDIDATE)].map(({ 0: span, index }): Match => {
    const pipe = span[1] === '|' ? meaningOfPipe(text, index) : undefined;
    const skipped = pipe === 'separator' ? 2 : 0;
    return {
      start: index + skipped,
      end: index + span.length,
      stored: span.slice(skipped),
      room: pipe === 'unsure' ? 'none' : 'any length',
      rewrite: (plain) => plain,
    };
  });

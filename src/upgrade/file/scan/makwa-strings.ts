// What a Makwa string looks like in plain text, whole or not.
import { decodeBase64 } from '../../../formats/base64.js';
import { KEY_ID_LENGTH, MAX_FIELD_CHARACTERS } from '../../../formats/stored.js';
import type { Match, Search } from './match.js';

const ID = `[A-Za-z0-9+/]{${KEY_ID_LENGTH}}`;
const FIELD = `[A-Za-z0-9+/]{0,${MAX_FIELD_CHARACTERS + 1}}`;
/** Matches at a string's first underscore, and captures identifier, salt and output. */
const CANDIDATE = new RegExp(
  `_(?<=(${ID})?_)(?:[nrsb][23]\\d\\d_(${FIELD})(?:_(${FIELD}))?|(?<=${ID}_))`,
  'g',
);

/**
 * Whether fields that follow a valid header are too like a hash to be chance: they have the usual
 * salt, a full output, or every field.
 */
function resembles(id: string, salt: string, output: string): boolean {
  const isBase64 = (text: string): boolean => decodeBase64(text) !== undefined;
  if (salt.length === 22 || output.length >= 200) return true;
  return id !== '' && output.length >= 14 && [id, salt, output].every(isBase64);
}

export function makwaStrings(keyIds: readonly string[]): Search {
  return (text) => {
    const matches: Match[] = [];
    CANDIDATE.lastIndex = 0;
    for (let found = CANDIDATE.exec(text); found; found = CANDIDATE.exec(text)) {
      const [[span, id = '', salt = '', output = ''], start] = [found, found.index];
      if (keyIds.includes(id) || resembles(id, salt, output)) {
        const end = start + span.length;
        matches.push({ start, end, stored: id + span, room: 'any length', rewrite: withoutId });
      } else {
        CANDIDATE.lastIndex = start + 1; // A name like a_s200_b may run into a real string.
      }
    }
    return matches;
  };
}

function withoutId(stored: string): string {
  return stored.slice(KEY_ID_LENGTH);
}

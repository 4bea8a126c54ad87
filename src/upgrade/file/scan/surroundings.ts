// Decides whether a legacy hash is a whole value. Wrapping part of a value would make it
// unreadable, or wrap half a digest. When in doubt, we treat it as a part.
import { isLocked } from '../../../hasher/stored.js';
import { formatOf } from '../../../legacy/catalog.js';
import { fieldsIn } from '../../../legacy/format.js';
import { withoutEscapes } from './escapes.js';

const BEFORE_BYTES = 192;
const AFTER_BYTES = 512;
const NEARBY_BYTES = 2048;

// biome-ignore lint/suspicious/noControlCharactersInRegex: some exports part their fields by them
const OPENER = /["'`,;>([\0-\x1f]|[?&]\w+=/g;
/**
 * These characters separate fields in some files, as in `user:hash`, and end a prefix in others.
 */
const WEAK_SEPARATOR = /[ :|=\x80-\xff]/;
const KNOWN_PREFIX = /(?:^|[ :|=])(?:v\d+|bcrypt|argon2\w*|pbkdf2\w*)[:|]$/i;
// biome-ignore lint/suspicious/noControlCharactersInRegex: as above
const CLOSER = /^(?:$|[ "'`,;<&)\]}\0-\x1f\x80-\xff]|=(?:\r?\n|0[9AD]))/;
const CONCATENATION = /["']\s*(?:\|\||[+.&\\])[\s_\\]*[A-Za-z]?["']/;
const JOINED_BEFORE = new RegExp(`(?:${CONCATENATION.source}|CONCAT\\([^()]*,\\s*["'])$`, 'i');
const JOINED_AFTER = new RegExp(`^(?:${CONCATENATION.source}|["']\\s*(?:\\|\\||\\+))`);
/**
 * Matches what may separate two pieces of one digest, or two values. A space may be a decoded plus
 * sign.
 */
const PIECE = /^(?:["']\s*["']|( *\r?\n[ \t>#]*)|(?= ))( *[\w+/=.-]+)(?=(.?))/s;

/** Removes the escapes that a dump or a URL may have added to the delimiters. */
function plain(snippet: string): string {
  return withoutEscapes(snippet.replaceAll('\0', ''))
    .replace(/\\{1,8}(["'])/g, '$1')
    .replace(/&(?:quot|apos);/g, '"')
    .replace(/\\{1,8}[nr]|=0[AD]/g, '\n')
    .replace(/\\{1,8}t|=09/g, '\t');
}

/** The last delimiter, which is empty at the start of a line, and the text from there to the hash. */
function fieldBefore(before: string): { opener: string; lead: string } {
  const last = [...before.matchAll(OPENER)].at(-1);
  const lead = last ? before.slice(last.index + last[0].length) : before;
  return { opener: last?.[0].replace(/[\r\n]/, '') ?? '', lead };
}

function isPrefix(opener: string, lead: string): boolean {
  if (lead.trim() === '') return false;
  if (!WEAK_SEPARATOR.test(lead.at(-1)!) || KNOWN_PREFIX.test(lead)) return true;
  const isLabel = /[:=] +$/.test(lead) && !/["']/.test(opener);
  // A closing quote is followed by a separator. Any other character means that this quote opened a
  // value.
  return opener !== '' && !WEAK_SEPARATOR.test(lead[0]!) && !isLabel;
}

/** False if the digest can have any length, and has one that real applications do not write. */
export function hasUsualLength(stored: string): boolean {
  const format = formatOf(stored);
  const fields = format && fieldsIn(format, stored);
  return fields !== undefined && (format!.isUsual?.(...fields) ?? true);
}

/** Whether the text after a line break or a closing quote could be the rest of the digest. */
function mayGoOn(stored: string, after: string): boolean {
  let joined = stored;
  let rest = after;
  for (let piece = PIECE.exec(rest); piece && !joined.endsWith('='); piece = PIECE.exec(rest)) {
    const [all, lineBreak, run, next] = piece;
    if (next === ':') return false; // What follows is the name of the next field.
    joined += run!.replace(/[ _.-]/g, '+');
    rest = rest.slice(all.length);
    if (hasUsualLength(joined) || (lineBreak && /^[\r\n]?$/.test(next!))) return true;
  }
  return false;
}

export function standingOf(
  text: string,
  { start, end, stored }: { start: number; end: number; stored: string },
): 'whole' | 'locked' | 'doubtful' {
  const before = plain(text.slice(Math.max(0, start - BEFORE_BYTES), start));
  const after = plain(text.slice(end, end + AFTER_BYTES));
  const { opener, lead } = fieldBefore(before);
  if (isLocked(lead.split(WEAK_SEPARATOR).at(-1)!)) return 'locked';
  if (isPrefix(opener, lead) || JOINED_BEFORE.test(before) || JOINED_AFTER.test(after))
    return 'doubtful';

  const opensField = opener !== '' && lead === '';
  if (!CLOSER.test(after) && (opensField || !/^[:|]/.test(after))) return 'doubtful';
  if (/CONCAT\(\s*["']$/i.test(before) || !hasUsualLength(stored)) return 'doubtful';
  if (!formatOf(stored)!.isUsual) return 'whole';
  const isLeftOpen = /["']/.test(opener) && lead === '' && !/^\s*["']/.test(after);
  return isLeftOpen || mayGoOn(stored, after) ? 'doubtful' : 'whole';
}

/** `3|` before a hash is Nextcloud's version, or a number in a table whose separator is a pipe. */
export function meaningOfPipe(text: string, at: number): 'prefix' | 'separator' | 'unsure' {
  const before = text.slice(Math.max(0, at - NEARBY_BYTES), at);
  if (/(?<!\\)[\w.-]$/.test(before.slice(-2))) return 'separator';
  if (before.endsWith('|')) return 'unsure';
  if (!/(?:^|[\r\n])$/.test(before.slice(-1))) return 'prefix';

  const nearby = `${at > NEARBY_BYTES ? '' : '\n'}${before}${text.slice(at, at + NEARBY_BYTES)}`;
  if (/\n(?![123]\|)[\w@. -]*\||\|[^|\n]*\|/.test(nearby)) return 'separator';
  // A table's keys differ from row to row, but Nextcloud's versions repeat.
  const numbers: string[] = nearby.match(/(?<=\n)[123](?=\|)/g) ?? [];
  return numbers.includes('1') && new Set(numbers).size === numbers.length ? 'unsure' : 'prefix';
}

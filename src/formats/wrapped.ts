// The format of a wrapped hash: wrap1 . scheme . the legacy hash's public settings . a Makwa string
//
// The settings are Base64 with - and ~ for + and /. So they need no quoting in CSV, JSON, SQL or a
// URL, and have no _ that could be mistaken for a Makwa string's separator.
import { utf8 } from '../support/bytes.js';
import { MakwaError } from '../support/errors.js';
import { decodeBase64, encodeBase64 } from './base64.js';

export interface Wrapping {
  readonly scheme: string;
  readonly settings: string;
}

const MARK = 'wrap1.';
export const SCHEME_NAME = /^[a-z][a-z0-9-]{0,31}$/;
export const MAX_SETTINGS_BYTES = 1024;

/** Returns the part of a wrapped hash that comes before its Makwa string. */
export function prefixOf({ scheme, settings }: Wrapping): string {
  const bytes = utf8(settings);
  if (bytes.length > MAX_SETTINGS_BYTES)
    throw new MakwaError('OUT_OF_RANGE', "the legacy hash's settings are too long");
  return `${MARK}${scheme}.${encodeBase64(bytes).replaceAll('+', '-').replaceAll('/', '~')}.`;
}

/** A wrapped string's parts. Any other string comes back whole, with an empty prefix. */
export function unwrap(stored: string): { wrapping?: Wrapping; prefix: string; inner: string } {
  if (!stored.startsWith(MARK)) return { prefix: '', inner: stored };
  const [, scheme = '', text = '', inner] = stored.split('.', 5);
  const bytes = decodeBase64(
    text
      .slice(0, 2 * MAX_SETTINGS_BYTES)
      .replaceAll('-', '+')
      .replaceAll('~', '/'),
  );
  const wrapping = {
    scheme,
    settings: new TextDecoder('utf-8', { ignoreBOM: true }).decode(bytes),
  };
  const isSound = SCHEME_NAME.test(scheme) && bytes && bytes.length <= MAX_SETTINGS_BYTES;
  const prefix = isSound && prefixOf(wrapping);
  if (prefix && prefix + inner === stored) return { wrapping, prefix, inner: inner! };
  throw new MakwaError('MALFORMED_HASH', 'the stored hash is wrapped, and is cut or damaged');
}

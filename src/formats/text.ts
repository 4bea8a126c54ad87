// Decodes keys and parameters as they come out of files and environment variables.
import { hexToBytes } from '@noble/hashes/utils.js';
import { wrongType } from '../support/arguments.js';
import { isBytes, viewIfBuffer } from '../support/bytes.js';
import { MakwaError } from '../support/errors.js';
import { decodeBase64 } from './base64.js';
import { tagOf } from './binary.js';

/** A key or delegation parameters in encoded form: the bytes of a file, or Base64 or hex text. */
export type Encoded = Uint8Array | ArrayBuffer | string;

/** Reads ASCII out of UTF-8, UTF-16 or UTF-32, in either byte order, with or without a mark. */
export function asciiOf(bytes: Uint8Array): string {
  const narrow = bytes.filter((byte) => byte !== 0);
  const hasWideMark = narrow[0]! >= 0xfe && narrow[1]! >= 0xfe;
  return new TextDecoder().decode(narrow.subarray(hasWideMark ? 2 : 0));
}

function decodeCompact(text: string): Uint8Array | undefined {
  // Every format starts with "UAM": 55414d in hex, VUFN in Base64.
  if (text.startsWith('VUFN')) {
    const end = text.length - (text.endsWith('==') ? 2 : text.endsWith('=') ? 1 : 0);
    return decodeBase64(text.slice(0, end));
  }
  const hex = /^(?:0x)?(55414d[\da-f]*)$/i.exec(text)?.[1];
  return hex && hex.length % 2 === 0 ? hexToBytes(hex) : undefined;
}

function tidy(text: string): string {
  return text
    .replace(/^\ufffd\ufffd|\0|\s+|\\[nr]/g, '') // Removes what is left of UTF-16 that was read as UTF-8. \s also matches a byte-order mark.
    .replace(/^(["'`])(.*)\1$/, '$2')
    .replaceAll('-', '+')
    .replaceAll('_', '/');
}

/** Returns a private copy of the binary form. */
export function decodeEncoded(name: string, encoded: Encoded | undefined): Uint8Array {
  if (encoded === undefined) {
    throw new MakwaError(
      'INVALID_ARGUMENT',
      `${name} is undefined; is its environment variable set?`,
    );
  }
  const given = viewIfBuffer(encoded);
  if (typeof given !== 'string' && !isBytes(given)) {
    throw wrongType(name, 'bytes, or Base64 or hex text', given);
  }
  if (typeof given !== 'string' && tagOf(given)) return new Uint8Array(given);

  const text = typeof given === 'string' ? given : asciiOf(given);
  const bytes = decodeCompact(text.trim()) ?? decodeCompact(tidy(text));
  if (bytes) return bytes;

  let problem = 'is not in a Makwa format, as bytes, Base64 or hex (is it a file name?)';
  if (tidy(text) === '') problem = 'is empty';
  else if (/^(VUFN|(0x)?55414d)/i.test(tidy(text))) problem = 'is cut or damaged Base64 or hex';
  else if (text.startsWith('UAM')) problem = 'is cut, or is binary data that was read as text';
  else if (text.includes('-----BEGIN')) problem = 'is a PEM file, which no Makwa format is';
  throw new MakwaError('MALFORMED_DATA', `${name} ${problem}`);
}

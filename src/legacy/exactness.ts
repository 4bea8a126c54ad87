// Old functions take some different passwords for one. A sign-in with such a password proves
// nothing about its spelling, so a new hash of it could lock out the one that the user chose.
import type { Password } from '../core/password.js';
import { utf8 } from '../support/bytes.js';

const BCRYPT_BYTES = 72;

const bytesOf = (password: Password): Uint8Array =>
  typeof password === 'string' ? utf8(password) : password;
const decoded = (password: Password): string =>
  new TextDecoder('utf-8', { ignoreBOM: true }).decode(bytesOf(password));

/** HMAC pads its key with zeros, C ends a string at one, and U+FFFD stands for all broken text. */
export const isPlainText = (password: Password): boolean => !/[\0\ufffd]/.test(decoded(password));

/** At exactly 72 bytes it may still be the start of a longer one. */
export const isExactForBcrypt = (password: Password): boolean =>
  bytesOf(password).length < BCRYPT_BYTES && isPlainText(password);

/** Composing accents does no harm, since new hashes do that too. */
export function isExactUnderNfkc(password: Password): boolean {
  const text = decoded(password);
  return isPlainText(text) && text.normalize('NFKC') === text.normalize('NFC');
}

/** For a function that we know nothing of. */
export const isExactForAny = (password: Password): boolean =>
  isExactForBcrypt(password) && isExactUnderNfkc(password);

/** Passwords that a function takes for this one if it cuts, trims or ignores case. */
export function neighboursOf(password: Password): string[] {
  const text = decoded(password);
  const otherCase = text === text.toUpperCase() ? text.toLowerCase() : text.toUpperCase();
  return [`${text}x`, otherCase, text.trim()].filter((other) => other !== text);
}

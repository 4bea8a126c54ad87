// A legacy function can accept several passwords for one hash; bcrypt ignores everything after 72
// bytes. A sign-in with such a password does not show which one the user chose, so a new hash of it
// could lock the user out.
import type { Password } from '../core/password.js';
import { utf8 } from '../support/bytes.js';

const BCRYPT_BYTES = 72;

const bytesOf = (password: Password): Uint8Array =>
  typeof password === 'string' ? utf8(password) : password;
const decoded = (password: Password): string =>
  new TextDecoder('utf-8', { ignoreBOM: true }).decode(bytesOf(password));

/**
 * False for a zero byte, which HMAC and C strings ignore or stop at, and for U+FFFD, which stands
 * for any broken text.
 */
export const isPlainText = (password: Password): boolean => !/[\0\ufffd]/.test(decoded(password));

/** A password of exactly 72 bytes may be the start of a longer one. */
export const isExactForBcrypt = (password: Password): boolean =>
  bytesOf(password).length < BCRYPT_BYTES && isPlainText(password);

/** Whether NFKC changes the password no more than NFC does. New hashes apply NFC anyway. */
export function isExactUnderNfkc(password: Password): boolean {
  const text = decoded(password);
  return isPlainText(text) && text.normalize('NFKC') === text.normalize('NFC');
}

/**
 * The cautious test for an unknown function: it might be bcrypt, or might normalize as better-auth
 * does.
 */
export const isExactForAny = (password: Password): boolean =>
  isExactForBcrypt(password) && isExactUnderNfkc(password);

/**
 * Returns the passwords that a function would confuse with this one if it truncates, trims or
 * ignores case.
 */
export function neighboursOf(password: Password): string[] {
  const text = decoded(password);
  const otherCase = text === text.toUpperCase() ? text.toLowerCase() : text.toUpperCase();
  return [`${text}x`, otherCase, text.trim()].filter((other) => other !== text);
}

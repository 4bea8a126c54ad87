// Passwords as better-auth means them. Its scrypt takes NFKC, so new hashes must too, or a sign-in
// with `password１２３` would lock out `password123`.
import type { Password } from '../core/password.js';
import type { Hasher } from '../hasher/interface.js';
import { utf8 } from '../support/bytes.js';

/** better-auth takes 128 characters unless told otherwise. Normalising far more could stall it. */
const MAX_NORMALIZED = 1024;

const normalized = (password: string): string =>
  password.length > MAX_NORMALIZED ? password : password.normalize('NFKC');

/** As bytes no password is refused. better-auth hashes for unknown users, so an error would show them. */
export const canonical = (password: string): Uint8Array => utf8(normalized(password));

/** A hash that was made elsewhere, by bcrypt or by a plain hasher, may be of the text as typed. */
export function spellingsOf(password: string): Password[] {
  const hasOne = normalized(password) === password && !/\p{Surrogate}/u.test(password);
  return hasOne ? [canonical(password)] : [canonical(password), password];
}

/** The spelling that matches. `answers`, if given, has one for each. */
export async function matchingSpelling(
  hasher: Hasher,
  password: string,
  stored: string | undefined,
  answers: readonly string[] | undefined,
): Promise<Password | undefined> {
  for (const [i, spelling] of spellingsOf(password).entries()) {
    // A missing answer is a bad one, and no reason to do the work here.
    const answer = answers && (answers[i] ?? '');
    if (await hasher.verify(spelling, stored, { answer })) return spelling;
  }
  return undefined;
}

// What better-auth calls to hash and to check a password.
import { hasher } from './hasher.js';

/** better-auth takes 128 characters at sign-up. Normalising far more could stall the server. */
const MAX_NORMALIZED = 1024;
const BCRYPT_BYTES = 72;

/**
 * better-auth's scrypt takes NFKC, so new hashes must too, or a sign-in with `password１２３` would
 * lock out `password123`. As bytes it cannot be refused: better-auth calls `hash` for an unknown
 * user, and an error there would show who has an account.
 */
function canonical(password: string): Buffer {
  return Buffer.from(password.length > MAX_NORMALIZED ? password : password.normalize('NFKC'));
}

/** A hash that was made elsewhere, by bcrypt or by a plain hasher, may be of the text as typed. */
const hasTwoSpellings = (password: string): boolean =>
  !password.isWellFormed() || !canonical(password).equals(Buffer.from(password));

export async function hash(password: string): Promise<string> {
  // An unknown user must take as long as a wrong password does in `check`.
  if (hasTwoSpellings(password)) await hasher.verify(password, null);
  return hasher.hash(canonical(password));
}

/** Whether the password matches, and if so whether to replace its hash. */
export async function check(
  password: string,
  stored: string,
): Promise<'wrong' | 'right' | 'outdated'> {
  const isMatch =
    (await hasher.verify(canonical(password), stored)) ||
    (hasTwoSpellings(password) && (await hasher.verify(password, stored)));
  if (!isMatch) return 'wrong';
  // bcrypt ignores the rest, so this may not be the password that the user chose.
  if (/^(\$2|wrap1\.bcrypt\.)/.test(stored) && Buffer.byteLength(password) >= BCRYPT_BYTES)
    return 'right';
  return hasher.needsRehash(stored) ? 'outdated' : 'right';
}

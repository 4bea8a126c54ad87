import { wrongType } from '../support/arguments.js';
import { isBytes, utf8 } from '../support/bytes.js';
import { MakwaError } from '../support/errors.js';

/** A password. A string is hashed as UTF-8, and bytes are hashed unchanged. */
export type Password = string | Uint8Array;

export function checkPassword(password: unknown): Password {
  if (typeof password === 'string' || isBytes(password)) return password;
  throw wrongType('the password', 'a string or a Uint8Array', password);
}

/** Returns the password's bytes as a copy, which the caller should wipe. */
export function encodePassword(password: Password): Uint8Array {
  if (typeof password !== 'string') return new Uint8Array(checkPassword(password) as Uint8Array);
  // UTF-8 would turn every lone surrogate into U+FFFD, so different passwords would get one hash.
  if (/\p{Surrogate}/u.test(password)) {
    throw new MakwaError(
      'INVALID_PASSWORD',
      'the password has a lone surrogate, so it is not text',
    );
  }
  return utf8(password);
}

/**
 * Runs an asynchronous function on a copy of a password's bytes, because the application may wipe
 * its own array as soon as the call returns.
 * @internal
 */
export async function withCopy<T>(
  password: Password,
  use: (copy: Password) => Promise<T>,
): Promise<T> {
  if (typeof password === 'string') return use(password);
  const copy = new Uint8Array(password);
  return use(copy).finally(() => copy.fill(0));
}

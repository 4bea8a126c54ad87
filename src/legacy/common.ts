import { checkOptions } from '../support/arguments.js';
import { ARGON2_SPELLINGS, type Argon2Hash, type Argon2Options, argon2 } from './argon2.js';
import { BCRYPT_SPELLINGS, type BcryptHash, bcrypt } from './bcrypt.js';
import { dollarDigest } from './dollar-digest.js';
import { ldapDigest } from './ldap-digest.js';
import { md5Crypt } from './md5-crypt.js';
import { pbkdf2, phcPbkdf2 } from './pbkdf2.js';
import { phpass } from './phpass.js';
import { prehashedBcrypt } from './prehashed-bcrypt.js';
import type { Scheme } from './scheme.js';
import { phcScrypt, scrypt } from './scrypt.js';
import { shaCrypt } from './sha-crypt.js';
import { withSpellings } from './spelling.js';

export interface CommonSchemesOptions {
  /** What `bcrypt()` takes. Without it, no form of bcrypt is among the schemes. */
  bcrypt?: BcryptHash | undefined;
  /** What `argon2()` takes. Without it, Argon2 is not among them. */
  argon2?: Argon2Hash | undefined;
  /** The options of `argon2()`. */
  argon2Options?: Argon2Options | undefined;
  /** Whose `md5$salt$…` and `sha1$salt$…` these are. Default `django`. */
  dollarDigest?: 'django' | 'werkzeug' | undefined;
}

/**
 * A scheme for every format that can be told from its spelling, at the default limits.
 *
 * @example
 * createHasher({ key, schemes: commonSchemes({ bcrypt: bcryptjs.hash }) });
 */
export function commonSchemes(options?: CommonSchemesOptions): Scheme[] {
  const given = checkOptions('options', options, [
    'bcrypt',
    'argon2',
    'argon2Options',
    'dollarDigest',
  ]);
  const schemes = [
    pbkdf2(),
    phcPbkdf2(),
    scrypt(),
    phcScrypt(),
    phpass(),
    md5Crypt(),
    shaCrypt(),
    ldapDigest(),
    dollarDigest({ producer: given.dollarDigest }),
  ];
  if (given.bcrypt !== undefined) {
    schemes.push(
      withSpellings(bcrypt(given.bcrypt), BCRYPT_SPELLINGS),
      prehashedBcrypt(given.bcrypt),
    );
  }
  if (given.argon2 !== undefined) {
    schemes.push(withSpellings(argon2(given.argon2, given.argon2Options), ARGON2_SPELLINGS));
  }
  return schemes;
}

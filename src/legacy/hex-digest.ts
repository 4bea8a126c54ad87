import { bytesToHex } from '@noble/hashes/utils.js';
import { encodePassword } from '../core/password.js';
import { checkChoice } from '../support/arguments.js';
import { digestOf, hashNamed } from './digest.js';
import { builtIn, fieldsOf, type Scheme } from './scheme.js';

/**
 * Returns the scheme for unsalted digests of the password, in upper-case or lower-case hex.
 *
 * @example
 * createHasher({ key, schemes: [hexDigest('md5')] });
 */
export function hexDigest(name: 'md5' | 'sha1' | 'sha256' | 'sha512'): Scheme {
  checkChoice('the digest', name, ['md5', 'sha1', 'sha256', 'sha512']);
  const pattern = new RegExp(`^[0-9a-f]{${2 * hashNamed(name).outputLen}}$`, 'i');
  return builtIn({
    name,
    settings: (stored) => (pattern.test(stored) ? '' : undefined),
    canonical: (stored) => stored.toLowerCase(),
    hash(password, settings) {
      fieldsOf(/^$/, settings);
      return bytesToHex(digestOf(name, encodePassword(password)));
    },
  });
}

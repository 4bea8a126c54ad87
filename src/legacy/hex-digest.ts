import { md5, sha1 } from '@noble/hashes/legacy.js';
import { sha256, sha512 } from '@noble/hashes/sha2.js';
import { bytesToHex } from '@noble/hashes/utils.js';
import { encodePassword } from '../core/password.js';
import { checkChoice } from '../support/arguments.js';
import { fieldsOf, type Scheme } from './scheme.js';

/**
 * A bare, unsalted digest of the password's UTF-8, in hex of either case.
 *
 * @example
 * createHasher({ key, schemes: [hexDigest('md5')] });
 */
export function hexDigest(name: 'md5' | 'sha1' | 'sha256' | 'sha512'): Scheme {
  const digest = { md5, sha1, sha256, sha512 }[
    checkChoice('the digest', name, ['md5', 'sha1', 'sha256', 'sha512'])
  ];
  const pattern = new RegExp(`^[0-9a-f]{${2 * digest.outputLen}}$`, 'i');
  return {
    name,
    settings: (stored) => (pattern.test(stored) ? '' : undefined),
    canonical: (stored) => stored.toLowerCase(),
    hash(password, settings) {
      fieldsOf(/^$/, settings);
      return bytesToHex(digest(encodePassword(password)));
    },
  };
}

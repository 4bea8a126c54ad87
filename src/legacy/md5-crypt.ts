// Poul-Henning Kamp's md5-crypt, and Apache's copy, which differs only in its mark.
import type { Computation } from '../engine/computation.js';
import { utf8 } from '../support/bytes.js';
import { encodeCrypt64, inRounds, repeated, stirring } from './crypt.js';
import { digestOf } from './digest.js';
import { type Format, withFormats } from './format.js';
import { fieldsOf, type Scheme } from './scheme.js';

const SETTINGS = /^(\$(?:1|apr1)\$)([^$]{0,8})\$$/;
const STORED = /^(\$(?:1|apr1)\$[!-#%-~]{0,8}\$)[./A-Za-z0-9]{22}$/;
const ROUNDS = 1000;
/** The order in which the digest's bytes are written. */
const ORDER = [12, 6, 0, 13, 7, 1, 14, 8, 2, 15, 9, 3, 5, 10, 4, 11];

/** @internal */
export const MD5_CRYPT_FORMATS: readonly Format[] = [
  {
    kind: 'md5-crypt',
    // With the prefixes of LDAP and Dovecot, or under Ory Kratos's name for it
    pattern:
      /(?:(?:\{(?:crypt|CRYPT|MD5-CRYPT|MD5)\})?\$1|\$md5-crypt)(\$[\w./+=-]{0,8}\$[./A-Za-z0-9]{22})/,
    startPattern: /\$1\$[./A-Za-z0-9]{8}\$/,
    read: (rest) => `$1${rest}`,
  },
  {
    kind: 'apr1',
    pattern: /\$apr1\$[\w./+=-]{0,8}\$[./A-Za-z0-9]{22}/,
    startPattern: /\$apr1\$[./\w]{8}/,
  },
];

function* hashing(password: Uint8Array, mark: Uint8Array, salt: Uint8Array): Computation<string> {
  const alternate = digestOf('md5', password, salt, password);
  const parts = [password, mark, salt, repeated(alternate, password.length)];
  for (let bits = password.length; bits > 0; bits >>= 1) {
    parts.push(bits & 1 ? Uint8Array.of(0) : password.subarray(0, 1));
  }
  const digest = yield* stirring('md5', digestOf('md5', ...parts), password, salt, ROUNDS);
  return encodeCrypt64(ORDER.map((at) => digest[at]!));
}

/**
 * Returns the scheme for Unix's `$1$` hashes and Apache's `$apr1$` hashes.
 *
 * @example
 * createHasher({ key, schemes: [md5Crypt()] });
 */
export function md5Crypt(): Scheme {
  const scheme: Scheme = {
    name: 'md5-crypt',
    settings: (stored) => STORED.exec(stored)?.[1],
    async hash(password, settings) {
      const [mark, salt] = fieldsOf(SETTINGS, settings).map(utf8);
      return settings + (await inRounds(password, ROUNDS, (bytes) => hashing(bytes, mark!, salt!)));
    },
  };
  return withFormats(scheme, MD5_CRYPT_FORMATS);
}

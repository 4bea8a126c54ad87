import { checkFunction, checkInteger, checkOptions, checkString } from '../support/arguments.js';
import { MakwaError } from '../support/errors.js';
import { isExactForBcrypt } from './exactness.js';
import type { Format } from './format.js';
import { builtIn, checkCost, fieldsOf, passwordText, type Scheme } from './scheme.js';

/**
 * Your bcrypt library's hash function. It gets a setting, such as `$2b$10$` and 22 characters of
 * salt, and returns the whole hash.
 */
export type BcryptHash = (password: string, setting: string) => Promise<string> | string;

const SETTINGS = /^\$2[aby]\$(0[4-9]|[1-9]\d)\$[./A-Za-z0-9]{22}$/;
const STORED = /^(\$2[aby]\$\d\d\$[./A-Za-z0-9]{22})([./A-Za-z0-9]{31})$/;
const BASE64 = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';

/** bcrypt's alphabet is Base64's, moved up by two to make room for . and / at its start. */
const inOwnAlphabet = (text: string): string =>
  text.replace(/./g, (character) => `./${BASE64}`[BASE64.indexOf(character)]!);

/** @internal */
export const BCRYPT_FORMATS: readonly Format[] = [
  {
    kind: 'bcrypt',
    pattern: /\$2[aby]\$\d\d\$[./A-Za-z0-9]{53}/,
    startPattern: /\$2[a-z]?\$\d\d\$/,
  },
  {
    // Django; Spring; LDAP and Dovecot; Nextcloud
    kind: 'prefixed-bcrypt',
    pattern:
      /(?:bcrypt\$|\{(?:bcrypt|BCRYPT|crypt|CRYPT|BLF-CRYPT)\}|[123]\|)(\$2[aby]\$\d\d\$[./A-Za-z0-9]{53})/,
    read: (hash) => hash,
    resembles: 'bcrypt',
  },
  {
    // AdonisJS, whose version is the letter's character code
    kind: 'phc-bcrypt',
    pattern: /\$bcrypt\$v=(97|98)\$r=(\d\d?)\$([A-Za-z0-9+/]{22})\$([A-Za-z0-9+/]{31})/,
    startPattern: /\$bcrypt\$v=\d/,
    read: (version, cost, salt, digest) =>
      `$2${String.fromCharCode(Number(version))}$${cost.padStart(2, '0')}$${inOwnAlphabet(salt + digest)}`,
  },
];

/**
 * Returns the scheme for bcrypt's `$2a$`, `$2b$` and `$2y$` hashes, computed by your own library. A
 * cost above `maxCost` (default 16) rejects with `WORK_FACTOR_TOO_HIGH`.
 *
 * @example
 * createHasher({ key, schemes: [bcrypt(bcryptjs.hash)] });
 */
export function bcrypt(hash: BcryptHash, options?: { maxCost?: number | undefined }): Scheme {
  checkFunction("bcrypt's hash", hash);
  const { maxCost = 16 } = checkOptions('options', options, ['maxCost']);
  checkInteger('maxCost', maxCost, 4, 31);
  const check = (settings: string): number =>
    checkCost('cost', Number(fieldsOf(SETTINGS, settings)[0]), maxCost);
  return builtIn({
    name: 'bcrypt',
    settings(stored) {
      const settings = STORED.exec(stored)?.[1];
      if (settings) check(settings);
      return settings;
    },
    async hash(password, settings) {
      check(settings);
      // $2y$ is $2b$ by another name, which not every library knows.
      const result = await hash(passwordText(password), settings.replace('$2y$', '$2b$'));
      const digest = STORED.exec(checkString("the result of bcrypt's hash", result))?.[2];
      if (digest && result.slice(4, 28) === settings.slice(4, 28)) return settings + digest;
      throw new MakwaError(
        'INVALID_ARGUMENT',
        'your bcrypt function must return the whole hash for the setting that it is given',
      );
    },
    isExact: isExactForBcrypt,
  });
}

// digest $ salt $ hex. Django hashes the salt and then the password; Werkzeug keys an HMAC with it.
import { bytesToHex } from '@noble/hashes/utils.js';
import { encodePassword } from '../core/password.js';
import { checkChoice, checkOptions } from '../support/arguments.js';
import { utf8 } from '../support/bytes.js';
import { digestOf, hashNamed, hmacOf } from './digest.js';
import { type Format, fieldsIn } from './format.js';
import { builtIn, fieldsOf, type Scheme } from './scheme.js';

const SETTINGS = /^(md5|sha(?:1|224|256|384|512))\$([^$]{0,256})\$$/;

/** @internal */
export const DOLLAR_FORMAT: Format = {
  kind: 'dollar-digest',
  pattern: /(md5|sha(?:1|224|256|384|512))\$([\w+/=.-]{0,256})\$([0-9a-f]{32,128})/,
};

/**
 * Returns the scheme for the `sha1$salt$…` and similar hashes of old Django and Werkzeug versions.
 * Both wrote `md5$` and `sha1$`, with different meanings, and `producer` says whose they are
 * (default `django`). You can correct that choice after wrapping.
 *
 * @example
 * createHasher({ key, schemes: [dollarDigest({ producer: 'werkzeug' })] });
 */
export function dollarDigest(options?: { producer?: 'django' | 'werkzeug' | undefined }): Scheme {
  const { producer = 'django' } = checkOptions('options', options, ['producer']);
  checkChoice('the producer', producer, ['django', 'werkzeug']);
  return builtIn({
    name: 'dollar-digest',
    settings(stored) {
      const [hash, salt, digest] = fieldsIn(DOLLAR_FORMAT, stored) ?? [];
      const isWhole = hash && digest!.length === 2 * hashNamed(hash).outputLen;
      return isWhole ? `${hash}$${salt}$` : undefined;
    },
    hash(password, settings) {
      const [hash, salt] = fieldsOf(SETTINGS, settings) as [string, string];
      const isDjangos = producer === 'django' && (hash === 'md5' || hash === 'sha1');
      const digest = isDjangos || salt === '' ? digestOf : hmacOf;
      return settings + bytesToHex(digest(hash, utf8(salt), encodePassword(password)));
    },
  });
}

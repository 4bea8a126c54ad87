import { scryptAsync } from '@noble/hashes/scrypt.js';
import { bytesToHex } from '@noble/hashes/utils.js';
import { crypto } from '#node';
import { MakwaError } from '../support/errors.js';
import { fieldsOf, type Scheme, textOf } from './scheme.js';

const COST = { N: 16384, r: 16, p: 1, maxmem: 2 ** 26 };
const LENGTH = 64;
/** Normalising a run of marks takes quadratic time. better-auth takes 128 characters at most. */
const TOO_MANY_MARKS = /(?<![\p{M}\uff9e\uff9f])[\p{M}\uff9e\uff9f]{129}/u;

function derive(password: Uint8Array, salt: string): Promise<Uint8Array> {
  if (!crypto?.scrypt) return scryptAsync(password, salt, { ...COST, dkLen: LENGTH });
  return new Promise((resolve, reject) => {
    crypto.scrypt(password, salt, LENGTH, COST, (error, key) =>
      error ? reject(error) : resolve(key),
    );
  });
}

/**
 * better-auth's `salt:key`, in hex. It puts the password in Unicode form NFKC.
 *
 * @example
 * createHasher({ key, schemes: [scrypt()] });
 */
export function scrypt(): Scheme {
  return {
    name: 'scrypt',
    settings: (stored) => /^([0-9a-f]{32}):[0-9a-f]{128}$/.exec(stored)?.[1],
    async hash(password, settings) {
      const [salt] = fieldsOf(/^([0-9a-f]{32})$/, settings);
      const text = textOf(password);
      if (TOO_MANY_MARKS.test(text))
        throw new MakwaError('INVALID_PASSWORD', 'the password has too many combining marks');
      const bytes = new TextEncoder().encode(text.normalize('NFKC'));
      const key = await derive(bytes, salt!).finally(() => bytes.fill(0));
      return `${salt}:${bytesToHex(key)}`;
    },
  };
}

import { sha1 } from '@noble/hashes/legacy.js';
import { pbkdf2Async } from '@noble/hashes/pbkdf2.js';
import { sha256 } from '@noble/hashes/sha2.js';
import { encodePassword } from '../core/password.js';
import { encodeBase64 } from '../formats/base64.js';
import { checkInteger, checkOptions } from '../support/arguments.js';
import { checkCost, fieldsOf, type Scheme } from './scheme.js';

const SETTINGS = /^pbkdf2_sha(1|256)\$([1-9]\d*)\$([^$]{1,256})\$$/;
const STORED =
  /^(?:(pbkdf2_sha256\$[^$]*\$[^$]*\$)[A-Za-z0-9+/]{43}|(pbkdf2_sha1\$[^$]*\$[^$]*\$)[A-Za-z0-9+/]{27})=$/;

/** Web Crypto works off the event loop. A page without TLS lacks it, and workerd caps its count. */
async function derive(
  bits: string,
  password: Uint8Array,
  salt: Uint8Array,
  iterations: number,
): Promise<Uint8Array> {
  const hash = bits === '1' ? sha1 : sha256;
  try {
    const key = await crypto.subtle.importKey('raw', password as BufferSource, 'PBKDF2', false, [
      'deriveBits',
    ]);
    const algorithm = {
      name: 'PBKDF2',
      hash: `SHA-${bits}`,
      salt: salt as BufferSource,
      iterations,
    };
    return new Uint8Array(await crypto.subtle.deriveBits(algorithm, key, 8 * hash.outputLen));
  } catch {
    return await pbkdf2Async(hash, password, salt, { c: iterations, dkLen: hash.outputLen });
  } finally {
    password.fill(0);
  }
}

/**
 * Django's `pbkdf2_sha256$…` and `pbkdf2_sha1$…`, up to `maxIterations`: 10 million by default.
 *
 * @example
 * createHasher({ key, schemes: [pbkdf2()] });
 */
export function pbkdf2(options?: { maxIterations?: number | undefined }): Scheme {
  const { maxIterations = 10_000_000 } = checkOptions('options', options, ['maxIterations']);
  checkInteger('maxIterations', maxIterations, 1, 2 ** 31 - 1);
  function read(settings: string): [bits: string, iterations: number, salt: string] {
    const [bits, count, salt] = fieldsOf(SETTINGS, settings);
    return [bits!, checkCost('count of iterations', Number(count), maxIterations), salt!];
  }
  return {
    name: 'pbkdf2',
    settings(stored) {
      const found = STORED.exec(stored);
      const settings = found?.[1] ?? found?.[2];
      if (settings) read(settings);
      return settings;
    },
    async hash(password, settings) {
      const [bits, iterations, salt] = read(settings);
      const digest = await derive(
        bits,
        encodePassword(password),
        new TextEncoder().encode(salt),
        iterations,
      );
      return `${settings}${encodeBase64(digest)}=`;
    },
  };
}

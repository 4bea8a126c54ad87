// Firebase Authentication: scrypt gives the key under which AES-CTR encrypts a project's secret.
import { concatBytes } from '@noble/hashes/utils.js';
import { encodePassword } from '../core/password.js';
import { encodeBase64 } from '../formats/base64.js';
import { checkInteger, checkOptions, checkString } from '../support/arguments.js';
import { MakwaError } from '../support/errors.js';
import { type Scheme, saltOf } from './scheme.js';
import { deriveByScrypt } from './scrypt.js';
import { anyBase64, type Spelling, withSpellings } from './spelling.js';

/** The "password hash parameters" in a project's console. The two strings are Base64. */
export interface FirebaseConfig {
  signerKey: string;
  saltSeparator: string;
  rounds: number;
  memCost: number;
}

const OWN = /^\$firebase\$([A-Za-z0-9+/]*)\$([A-Za-z0-9+/]+)$/;

/** @internal */
export const FIREBASE_SPELLING: Spelling = {
  kind: 'firebase-scrypt',
  pattern: /\$firebase\$([\w+/=-]{1,344})\$([\w+/=-]{14,344})/,
  read(...fields) {
    const [salt, digest] = fields.map(anyBase64);
    return salt && digest && `$firebase$${encodeBase64(salt)}$${encodeBase64(digest)}`;
  },
};

function bytesOf(name: string, text: unknown): Uint8Array {
  const bytes = anyBase64(checkString(name, text).trim());
  if (bytes) return bytes;
  throw new MakwaError('INVALID_ARGUMENT', `${name} must be Base64`);
}

/**
 * An exported account's two fields, joined as `$firebase$${salt}$${passwordHash}`.
 *
 * @example
 * firebaseScrypt({ signerKey: process.env.SIGNER_KEY, saltSeparator: 'Bw==', rounds: 8, memCost: 14 });
 */
export function firebaseScrypt(config: FirebaseConfig): Scheme {
  const given = checkOptions('config', config, ['signerKey', 'saltSeparator', 'rounds', 'memCost']);
  const signerKey = bytesOf('signerKey', given.signerKey) as Uint8Array<ArrayBuffer>;
  const separator = bytesOf('saltSeparator', given.saltSeparator);
  checkInteger("signerKey's length", signerKey.length, 16, 256);
  // Firebase's own limits.
  const r = checkInteger('rounds', given.rounds, 1, 8);
  const N = 2 ** checkInteger('memCost', given.memCost, 1, 14);

  const scheme: Scheme = {
    name: 'firebase-scrypt',
    settings(stored) {
      const [, salt, digest = ''] = OWN.exec(stored) ?? [];
      return anyBase64(digest)?.length === signerKey.length && anyBase64(salt!) ? salt : undefined;
    },
    async hash(password, settings) {
      const salt = concatBytes(saltOf(settings), separator);
      const raw = await deriveByScrypt(encodePassword(password), salt, { N, r, p: 1 }, 32);
      const key = await crypto.subtle.importKey('raw', raw as BufferSource, 'AES-CTR', false, [
        'encrypt',
      ]);
      raw.fill(0);
      const mode = { name: 'AES-CTR', counter: new Uint8Array(16), length: 64 };
      const digest = new Uint8Array(await crypto.subtle.encrypt(mode, key, signerKey));
      return `$firebase$${settings}$${encodeBase64(digest)}`;
    },
  };
  return withSpellings(scheme, [FIREBASE_SPELLING]);
}

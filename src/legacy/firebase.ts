// Firebase Authentication: scrypt gives the key under which AES-CTR encrypts a project's secret.
import { concatBytes } from '@noble/hashes/utils.js';
import { encodePassword, type Password } from '../core/password.js';
import { encodeBase64 } from '../formats/base64.js';
import { checkInteger, checkOptions, checkString } from '../support/arguments.js';
import { MakwaError } from '../support/errors.js';
import { anyBase64, type Format, withFormats } from './format.js';
import { checkCost, fieldsOf, type Scheme, saltOf } from './scheme.js';
import { type Cost, deriveByScrypt } from './scrypt.js';

/** The "password hash parameters" from a Firebase project's console. */
export interface FirebaseConfig {
  /** The console's `base64_signer_key`. */
  signerKey: string | undefined;
  /** The console's `base64_salt_separator`. */
  saltSeparator: string | undefined;
  /** The console's `rounds`, from 1 to 8. */
  rounds: number;
  /** The console's `mem_cost`, from 1 to 14. */
  memCost: number;
}

// Firebase's own limits.
const MAX_ROUNDS = 8;
const MAX_MEMORY_COST = 14;

const OWN = /^\$firebase\$([A-Za-z0-9+/]*)\$([A-Za-z0-9+/]+)$/;

/** @internal */
export const FIREBASE_FORMAT: Format = {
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

async function encryptSignerKey(
  password: Password,
  salt: Uint8Array,
  cost: Cost,
  signerKey: Uint8Array,
): Promise<Uint8Array> {
  const raw = await deriveByScrypt(encodePassword(password), salt, cost, 32);
  const key = await crypto.subtle.importKey('raw', raw as BufferSource, 'AES-CTR', false, [
    'encrypt',
  ]);
  raw.fill(0);
  const mode = { name: 'AES-CTR', counter: new Uint8Array(16), length: 64 };
  return new Uint8Array(await crypto.subtle.encrypt(mode, key, signerKey as BufferSource));
}

/**
 * Returns the scheme for accounts exported from Firebase Authentication. Store each as
 * `$firebase$${salt}$${passwordHash}`. Throws `INVALID_ARGUMENT` or `OUT_OF_RANGE` for bad
 * parameters.
 *
 * @example
 * firebaseScrypt({ signerKey: process.env.SIGNER_KEY, saltSeparator: 'Bw==', rounds: 8, memCost: 14 });
 */
export function firebaseScrypt(config: FirebaseConfig): Scheme {
  const given = checkOptions('config', config, ['signerKey', 'saltSeparator', 'rounds', 'memCost']);
  const signerKey = bytesOf('signerKey', given.signerKey);
  const separator = bytesOf('saltSeparator', given.saltSeparator);
  checkInteger("signerKey's length", signerKey.length, 16, 256);
  const r = checkInteger('rounds', given.rounds, 1, MAX_ROUNDS);
  const N = 2 ** checkInteger('memCost', given.memCost, 1, MAX_MEMORY_COST);

  const scheme: Scheme = {
    name: 'firebase-scrypt',
    settings(stored) {
      const [, salt, digest = ''] = OWN.exec(stored) ?? [];
      return anyBase64(digest)?.length === signerKey.length && anyBase64(salt!) ? salt : undefined;
    },
    async hash(password, settings) {
      const salt = concatBytes(saltOf(settings), separator);
      const digest = await encryptSignerKey(password, salt, { N, r, p: 1 }, signerKey);
      return `$firebase$${settings}$${encodeBase64(digest)}`;
    },
  };
  return withFormats(scheme, [FIREBASE_FORMAT]);
}

/** The costs, the salt with its separator, and the signer key. */
const FIRESCRYPT_SETTINGS =
  /^firescrypt:ln=([1-9]\d?),r=([1-9]\d*),p=([1-9]\d*)\$([\w+/]{0,400})\$([\w+/]{22,344})\$$/;

/**
 * Ory Kratos puts a Firebase project's whole configuration in each hash.
 * @internal
 */
export const FIRESCRYPT_FORMAT: Format = {
  kind: 'firescrypt',
  pattern:
    /\$firescrypt\$(ln=\d+,r=\d+,p=\d+)\$([A-Za-z0-9+/=]{0,344})\$([A-Za-z0-9+/=]{22,344})\$([A-Za-z0-9+/=]{0,44})\$([A-Za-z0-9+/]{22,342}={0,2})/,
  startPattern: /\$firescrypt\$ln=\d/,
  read(costs, ...fields) {
    const [salt, digest, separator, signerKey] = fields.map(anyBase64);
    if (!salt || !digest || !separator || signerKey?.length !== digest.length) return undefined;
    return `firescrypt:${costs}$${[concatBytes(salt, separator), signerKey, digest].map(encodeBase64).join('$')}`;
  },
};

/** @internal */
export function firescrypt(): Scheme {
  function read(settings: string): [salt: Uint8Array, cost: Cost, signerKey: Uint8Array] {
    const [log, r, p, salt, signerKey] = fieldsOf(FIRESCRYPT_SETTINGS, settings);
    const cost = {
      N: 2 ** checkCost('memory cost', Number(log), MAX_MEMORY_COST),
      r: checkCost('count of rounds', Number(r), MAX_ROUNDS),
      p: checkCost('parallelism', Number(p), 1),
    };
    return [saltOf(salt!), cost, saltOf(signerKey!)];
  }
  const scheme: Scheme = {
    name: 'firescrypt',
    settings(stored) {
      const settings = stored.slice(0, stored.lastIndexOf('$') + 1);
      const isWhole =
        FIRESCRYPT_SETTINGS.test(settings) &&
        anyBase64(stored.slice(settings.length))?.length === read(settings)[2].length;
      return isWhole ? settings : undefined;
    },
    hash: async (password, settings) =>
      settings + encodeBase64(await encryptSignerKey(password, ...read(settings))),
  };
  return withFormats(scheme, [FIRESCRYPT_FORMAT]);
}

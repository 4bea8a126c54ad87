// Solar Designer's portable hash, and Drupal 7's variant of it on SHA-512.
import { bytesToHex } from '@noble/hashes/utils.js';
import { encodePassword } from '../core/password.js';
import type { Computation } from '../engine/computation.js';
import { utf8 } from '../support/bytes.js';
import { ALPHABET, encodeCrypt64, inRounds, isStepDone, USUAL_MAX_ROUNDS } from './crypt.js';
import { digestOf } from './digest.js';
import { type Format, fieldsIn } from './format.js';
import { builtIn, checkCost, fieldsOf, limitOf, type Scheme } from './scheme.js';

/** Drupal's U for a hash of the MD5; the variant; the logarithm of the rounds, from 7 to 30; the salt. */
const SETTINGS = /^(U?)\$([PHS])\$([5-9A-S])([./A-Za-z0-9]{8})$/;
const SETTINGS_LENGTH = 12;
/** Drupal cuts its strings to this. */
const MAX_LENGTH = 55;

/** @internal */
export const PHPASS_FORMAT: Format = {
  kind: 'phpass',
  pattern: /(?:(?<!\w)U)?(?:\$[PH]\$[5-9A-S][./A-Za-z0-9]{30}|\$S\$[5-9A-S][./A-Za-z0-9]{51})/,
  startPattern: /\$[PHS]\$[5-9A-S][./A-Za-z0-9]{8}/,
};

/**
 * Returns the scheme for the `$P$` and `$H$` hashes of WordPress and phpBB, and Drupal's `$S$` and
 * `U$S$`. More than `maxRounds` (default 5 million) rejects with `WORK_FACTOR_TOO_HIGH`. Those
 * applications change a password first, so prefer `commonSchemes({ from })`.
 *
 * @example
 * createHasher({ key, schemes: [phpass()] });
 */
export function phpass(options?: { maxRounds?: number | undefined }): Scheme {
  const maxRounds = limitOf(options, 'maxRounds', USUAL_MAX_ROUNDS);
  function read(settings: string): { hash: string; rounds: number; salt: Uint8Array } {
    const [, variant, log, salt] = fieldsOf(SETTINGS, settings);
    const rounds = checkCost('count of rounds', 2 ** ALPHABET.indexOf(log!), maxRounds);
    return { hash: variant === 'S' ? 'sha512' : 'md5', rounds, salt: utf8(salt!) };
  }
  return builtIn({
    name: 'phpass',
    settings(stored) {
      const settings = stored.slice(0, stored.indexOf('$') + SETTINGS_LENGTH);
      return fieldsIn(PHPASS_FORMAT, stored) && read(settings) && settings;
    },
    async hash(given, settings) {
      const { hash, rounds, salt } = read(settings);
      const isOfMd5 = settings.startsWith('U');
      const input = isOfMd5 ? bytesToHex(digestOf('md5', encodePassword(given))) : given;
      return inRounds(input, rounds, function* (password): Computation<string> {
        let digest = digestOf(hash, salt, password);
        for (let i = 0; i < rounds; i++) {
          digest = digestOf(hash, digest, password);
          if (isStepDone(i, password)) yield;
        }
        return (settings + encodeCrypt64(digest)).slice(0, MAX_LENGTH + Number(isOfMd5));
      });
    },
  });
}

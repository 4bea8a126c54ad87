// Ulrich Drepper's "Unix crypt using SHA-256 and SHA-512". The letters are those of its steps.
import type { Computation } from '../engine/computation.js';
import { utf8 } from '../support/bytes.js';
import {
  encodeCrypt64,
  inRounds,
  isStepDone,
  repeated,
  stirring,
  USUAL_MAX_ROUNDS,
} from './crypt.js';
import { digestOf, startDigest } from './digest.js';
import { type Format, withFormats } from './format.js';
import { checkCost, fieldsOf, limitOf, type Scheme, unreadable } from './scheme.js';

const SETTINGS = /^\$([56])\$(?:rounds=([1-9]\d*)\$)?([!-#%-~]{0,16})\$$/;
const STORED = /^(\$5\$.*\$)[./A-Za-z0-9]{43}$|^(\$6\$.*\$)[./A-Za-z0-9]{86}$/;
const DEFAULT_ROUNDS = 5000;
const LEAST_ROUNDS = 1000;

/** @internal */
export const SHA_CRYPT_FORMATS: readonly Format[] = [
  {
    kind: 'sha256-crypt',
    pattern:
      /(?:(?:\{(?:crypt|CRYPT|SHA256-CRYPT)\})?\$5|\$sha256-crypt)(\$(?:rounds=\d+\$)?[\w./+=-]{0,16}\$[./A-Za-z0-9]{43})/,
    startPattern: /\$5\$(?:rounds=\d|[./A-Za-z0-9]{8,16}\$)/,
    read: (rest) => `$5${rest}`,
  },
  {
    kind: 'sha512-crypt',
    pattern:
      /(?:(?:\{(?:crypt|CRYPT|SHA512-CRYPT)\})?\$6|\$sha512-crypt)(\$(?:rounds=\d+\$)?[\w./+=-]{0,16}\$[./A-Za-z0-9]{86})/,
    startPattern: /\$6\$(?:rounds=\d|[./A-Za-z0-9]{8,16}\$)/,
    read: (rest) => `$6${rest}`,
  },
];

/**
 * Orders the digest's bytes for encoding: one from each third at a time, rotated in a direction
 * that depends on the size, and then the rest.
 */
function shuffled(digest: Uint8Array): number[] {
  const third = Math.floor(digest.length / 3);
  const turn = digest.length === 32 ? 2 : 1;
  const bytes: number[] = [];
  for (let i = 0; i < third; i++) {
    for (const place of [2, 1, 0]) bytes.push(digest[i + third * ((place + turn * i) % 3)]!);
  }
  return [...bytes, ...digest.subarray(3 * third)];
}

function* hashing(
  hash: string,
  password: Uint8Array,
  salt: Uint8Array,
  rounds: number,
): Computation<string> {
  const B = digestOf(hash, password, salt, password);
  const parts = [password, salt, repeated(B, password.length)];
  for (let bits = password.length; bits > 0; bits >>= 1) parts.push(bits & 1 ? B : password);
  const A = digestOf(hash, ...parts);

  // This is the step that takes quadratic time.
  const DP = startDigest(hash);
  for (let i = 0; i < password.length; i++) {
    DP.update(password);
    if (isStepDone(i, password)) yield;
  }
  const P = repeated(DP.digest(), password.length);
  const S = digestOf(hash, repeated(salt, salt.length * (16 + A[0]!))).subarray(0, salt.length);
  return encodeCrypt64(shuffled(yield* stirring(hash, A, P, S, rounds)));
}

/**
 * Returns the scheme for Unix's `$5$` and `$6$` hashes. More than `maxRounds` (default 5 million)
 * rejects with `WORK_FACTOR_TOO_HIGH`.
 *
 * @example
 * createHasher({ key, schemes: [shaCrypt()] });
 */
export function shaCrypt(options?: { maxRounds?: number | undefined }): Scheme {
  const maxRounds = limitOf(options, 'maxRounds', USUAL_MAX_ROUNDS);
  function read(settings: string): { hash: string; rounds: number; salt: Uint8Array } {
    const [variant, count = DEFAULT_ROUNDS, salt] = fieldsOf(SETTINGS, settings);
    const rounds = checkCost('count of rounds', Number(count), maxRounds);
    if (rounds < LEAST_ROUNDS) unreadable();
    return { hash: variant === '5' ? 'sha256' : 'sha512', rounds, salt: utf8(salt!) };
  }
  const scheme: Scheme = {
    name: 'sha-crypt',
    settings(stored) {
      const found = STORED.exec(stored);
      const settings = found?.[1] ?? found?.[2];
      return settings && SETTINGS.test(settings) && read(settings) ? settings : undefined;
    },
    async hash(password, settings) {
      const { hash, rounds, salt } = read(settings);
      return (
        settings + (await inRounds(password, rounds, (bytes) => hashing(hash, bytes, salt, rounds)))
      );
    },
  };
  return withFormats(scheme, SHA_CRYPT_FORMATS);
}

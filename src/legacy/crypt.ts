// What phpass, md5-crypt and sha-crypt have in common: long loops of a digest, and an alphabet.
import { encodePassword, type Password } from '../core/password.js';
import { type Computation, runInSlices } from '../engine/computation.js';
import { MakwaError } from '../support/errors.js';
import { digestOf } from './digest.js';

export const ALPHABET = './0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
export const USUAL_MAX_ROUNDS = 5_000_000;

/** libxcrypt takes passwords up to the first length, and passlib and WordPress up to the second. */
const USUAL_BYTES = 512;
const MAX_BYTES = 4096;
/**
 * Every round hashes the password again, so for a long password we limit its length times the
 * rounds.
 */
const MAX_BYTES_TIMES_ROUNDS = 2 ** 26;
/** Hashing this many bytes takes about a quarter of a millisecond. */
const BYTES_IN_A_STEP = 2 ** 15;

/** Encodes bytes in crypt's alphabet, six bits at a time, from the low end of the first byte. */
export function encodeCrypt64(bytes: ArrayLike<number>): string {
  let text = '';
  for (let bit = 0; bit < 8 * bytes.length; bit += 6) {
    const pair = bytes[bit >> 3]! | ((bytes[(bit >> 3) + 1] ?? 0) << 8);
    text += ALPHABET[(pair >> (bit & 7)) & 63];
  }
  return text;
}

/** Repeats `bytes` to fill `length`. */
export const repeated = (bytes: Uint8Array, length: number): Uint8Array =>
  Uint8Array.from({ length }, (_, i) => bytes[i % bytes.length]!);

/** Whether to offer a pause after this round. A digest's fixed cost is that of about 256 bytes. */
export const isStepDone = (round: number, password: Uint8Array): boolean =>
  (round + 1) % Math.ceil(BYTES_IN_A_STEP / (256 + 2 * password.length)) === 0;

/** Kamp's loop, which sha-crypt took over from md5-crypt. */
export function* stirring(
  hash: string,
  start: Uint8Array,
  password: Uint8Array,
  salt: Uint8Array,
  rounds: number,
): Computation<Uint8Array> {
  let digest = start;
  for (let i = 0; i < rounds; i++) {
    const parts = [i % 2 ? password : digest];
    if (i % 3) parts.push(salt);
    if (i % 7) parts.push(password);
    digest = digestOf(hash, ...parts, i % 2 ? digest : password);
    if (isStepDone(i, password)) yield;
  }
  return digest;
}

/** Runs `work` between turns of the event loop, unless the password would make it take too long. */
export async function inRounds(
  password: Password,
  rounds: number,
  work: (password: Uint8Array) => Computation<string>,
): Promise<string> {
  const bytes = encodePassword(password);
  try {
    const most = Math.min(MAX_BYTES, Math.max(USUAL_BYTES, MAX_BYTES_TIMES_ROUNDS / rounds));
    if (bytes.length <= most) return await runInSlices(work(bytes));
    throw new MakwaError('INVALID_PASSWORD', 'the password is too long for the legacy function');
  } finally {
    bytes.fill(0);
  }
}

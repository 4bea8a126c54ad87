// The Makwa function, in the specification's steps. Step 5, the squaring, is separate because
// local, delegated and relieved hashing differ only in who does it.
import { randomBytes } from '@noble/hashes/utils.js';
import { type Computation, squaring } from '../engine/computation.js';
import type { MakwaOutput } from '../formats/stored.js';
import { MakwaError } from '../support/errors.js';
import { kdf } from './kdf.js';
import type { Key } from './key.js';
import { encodePassword, type Password } from './password.js';
import type { Suite } from './suite.js';

/** All that a hash depends on, besides the suite and the password. */
export type Recipe = Omit<MakwaOutput, 'output'>;

export function createSalt(): Uint8Array {
  return randomBytes(16);
}

export function maxInputLength(suite: Suite): number {
  return Math.min(255, suite.key.modulus.length - 32);
}

/** Steps 1 to 4: from the password to x. */
export function pad(
  suite: Suite,
  password: Password,
  { salt, preHash }: Pick<Recipe, 'salt' | 'preHash'>,
): Uint8Array {
  const k = suite.key.modulus.length;
  const encoded = encodePassword(password);
  // 1. Pre-hashing.
  const input = preHash ? kdf(suite.hash, 64, encoded) : encoded;
  try {
    // 2. The input leaves room for at least 30 bytes of padding.
    const u = input.length;
    if (u > maxInputLength(suite)) {
      const limit = `without pre-hashing this key takes at most ${maxInputLength(suite)} bytes`;
      throw new MakwaError('PASSWORD_TOO_LONG', `the password is too long: ${limit}`);
    }
    // 3. S = H(salt ‖ input ‖ u)
    const S = kdf(suite.hash, k - 2 - u, salt, input, Uint8Array.of(u));
    // 4. x = 0x00 ‖ S ‖ input ‖ u
    const x = new Uint8Array(k);
    x.set(S, 1);
    x.set(input, k - 1 - u);
    x[k - 1] = u;
    S.fill(0);
    return x;
  } finally {
    input.fill(0);
    encoded.fill(0);
  }
}

/**
 * Step 5: computes value^(2^count) mod n, by the fast path if the key has factors and that is
 * cheaper. A hash has count = w + 1.
 */
export function* squaringWithKey(
  key: Key,
  value: Uint8Array,
  count: number,
): Computation<Uint8Array> {
  // On every engine the fast path costs about as much as half a squaring for each bit of n.
  if (key.factors && count > key.modulus.bits / 2) return key.factors.square(value, count);
  return yield* squaring(key.modulus, value, count);
}

/** Step 6: from y to the output. */
export function finish(suite: Suite, y: Uint8Array, { postHashLength }: Recipe): Uint8Array {
  if (postHashLength === 0) return y;
  const output = kdf(suite.hash, postHashLength, y);
  y.fill(0);
  return output;
}

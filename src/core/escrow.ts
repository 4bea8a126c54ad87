// Undoes squarings, for escrow and lowering. Whoever knows two different square roots of one number
// can factor the modulus with one gcd. So every root is checked before it is returned.
import { multiply } from '../engine/operations.js';
import type { MakwaOutput } from '../formats/stored.js';
import { equalBytes } from '../support/bytes.js';
import { MakwaError } from '../support/errors.js';
import type { Factors } from './factors.js';
import { maxInputLength, pad } from './hashing.js';
import { requireFactors } from './key.js';
import type { Suite } from './suite.js';

type Hash = Pick<MakwaOutput, 'output' | 'salt' | 'workFactor'>;

const LOWERING = 'lowering a work factor';
const CAUSES =
  'the output is damaged, or was made with a different salt, work factor, hash function or key';

/** Undoes `count` squarings. Returns undefined if `value` is not a square. */
function checkedRoot(factors: Factors, value: Uint8Array, count: number): Uint8Array | undefined {
  const root = factors.root(value, count);
  if (equalBytes(factors.square(root, count), value)) return root;
  root.fill(0);
  return undefined;
}

/**
 * Returns the input that was padded, or undefined if the root of `hash` is not correctly padded.
 */
function recoverInput(suite: Suite, factors: Factors, hash: Hash): Uint8Array | undefined {
  const root = checkedRoot(factors, hash.output, hash.workFactor + 1);
  if (!root) return undefined;

  // x is one of four roots, which differ in their signs modulo p and q. We always try all four,
  // because the time would otherwise reveal something about x.
  let found: Uint8Array | undefined;
  for (const signs of factors.rootsOfOne()) {
    const x = multiply(suite.key.modulus, root, signs);
    const u = Math.min(x.at(-1)!, maxInputLength(suite));
    const input = x.subarray(-1 - u, -1);
    const expected = pad(suite, input, { salt: hash.salt, preHash: false });
    if (equalBytes(x, expected)) found = input.slice();
    x.fill(0);
    expected.fill(0);
  }
  root.fill(0);
  return found;
}

/** Recovers the input from a plain output. */
export function unescrow(suite: Suite, hash: Hash): Uint8Array {
  const input = recoverInput(suite, requireFactors(suite.key, 'unescrow'), hash);
  if (input) return input;
  throw new MakwaError('UNESCROW_FAILED', `no password was recovered: ${CAUSES}`);
}

/** Returns the output at a lower work factor. The padding check works for pre-hashed inputs too. */
export function lowerHash(suite: Suite, hash: Hash, workFactor: number): Uint8Array {
  const factors = requireFactors(suite.key, LOWERING);
  const input = recoverInput(suite, factors, hash);
  if (!input) throw new MakwaError('MALFORMED_HASH', `the hash was not lowered: ${CAUSES}`);
  input.fill(0);
  return factors.root(hash.output, hash.workFactor - workFactor);
}

/**
 * Lowers a bare output. Without the salt we cannot check the padding, so any square is accepted.
 */
export function lowerOutput({ key }: Suite, output: Uint8Array, count: number): Uint8Array {
  const root = checkedRoot(requireFactors(key, LOWERING), output, count);
  if (root) return root;
  throw new MakwaError('OUT_OF_RANGE', 'the output is not a square, so it is damaged');
}

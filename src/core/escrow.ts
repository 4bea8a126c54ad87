import { multiply } from '../engine/select.js';
import { equalBytes } from '../support/bytes.js';
import { MakwaError } from '../support/errors.js';
import { maxInputLength, pad } from './hashing.js';
import { requireFactors } from './key.js';
import type { Suite } from './suite.js';

/** Recovers the input from a plain output. */
export function unescrow(suite: Suite, y: Uint8Array, salt: Uint8Array, w: number): Uint8Array {
  const { modulus } = suite.key;
  const factors = requireFactors(suite.key, 'unescrow');
  const root = factors.root(y, w + 1);

  // x is the root up to its signs modulo p and q. All four are tried to the end, because which
  // one it is says something of x.
  let found: Uint8Array | undefined;
  for (const signs of factors.rootsOfOne()) {
    const x = multiply(modulus, root, signs);
    const u = Math.min(x.at(-1)!, maxInputLength(suite));
    const input = x.subarray(-1 - u, -1);
    const expected = pad(suite, input, { salt, preHash: false });
    if (equalBytes(x, expected)) found = input.slice();
    x.fill(0);
    expected.fill(0);
  }
  root.fill(0);
  if (found) return found;
  const cause = 'the output is damaged, or its salt, work factor, hash function or key is another';
  throw new MakwaError('UNESCROW_FAILED', `no password was recovered: ${cause}`);
}

import type { Key } from '../core/key.js';
import { inverseMod } from '../engine/arithmetic.js';
import { toBytes } from '../support/bytes.js';
import { oncePer } from '../support/cache.js';

/** The generator that `keygen` gives every key, whether or not a copy of the key still names it. */
const USUAL_GENERATOR = 4n;

/** The z whose answer is B = g^−(2^w). Undefined for a damaged key that shares a factor with g. */
export const inverseOfGenerator = /* @__PURE__ */ oncePer(({ modulus, generator }: Key) => {
  const inverse = inverseMod(generator ?? USUAL_GENERATOR, modulus.value);
  return inverse === undefined ? undefined : toBytes(inverse, modulus.length);
});

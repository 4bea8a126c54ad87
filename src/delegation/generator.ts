import type { Key } from '../core/key.js';
import { inverseMod } from '../engine/arithmetic.js';
import { USUAL_GENERATOR } from '../formats/keys.js';
import { toBytes } from '../support/bytes.js';
import { oncePer } from '../support/cache.js';

/** The z whose answer is B = g^−(2^w). Undefined for a damaged key that shares a factor with g. */
export const inverseOfGenerator = /* @__PURE__ */ oncePer(({ modulus, generator }: Key) => {
  // A copy of the key may no longer name the generator that `keygen` gave it.
  const inverse = inverseMod(generator ?? USUAL_GENERATOR, modulus.value);
  return inverse === undefined ? undefined : toBytes(inverse, modulus.length);
});

import type { Key } from '../core/key.js';
import { inverseMod } from '../engine/arithmetic.js';
import type { Modulus } from '../engine/engine.js';
import { USUAL_GENERATOR } from '../formats/keys.js';
import { toBytes } from '../support/bytes.js';
import { Cache, oncePer } from '../support/cache.js';
import { Comb } from './comb.js';

/** The z whose answer is B = g^−(2^w). Undefined for a damaged key that shares a factor with g. */
export const inverseOfGenerator = /* @__PURE__ */ oncePer(({ modulus, generator }: Key) => {
  // A copy of the key may no longer name the generator that `keygen` gave it.
  const inverse = inverseMod(generator ?? USUAL_GENERATOR, modulus.value);
  return inverse === undefined ? undefined : toBytes(inverse, modulus.length);
});

const combsOf = /* @__PURE__ */ oncePer((_: Modulus) => new Cache<bigint, Comb>(2));

/** Hashers with the same key share it. */
export function combOfGenerator({ modulus, generator }: Key): Comb {
  const create = (): Comb => new Comb(modulus, toBytes(generator!, modulus.length));
  return combsOf(modulus).get(generator!, create);
}

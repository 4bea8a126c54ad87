import type { Key } from '../core/key.js';
import { inverseMod } from '../engine/arithmetic.js';
import type { Modulus } from '../engine/engine.js';
import { USUAL_GENERATOR } from '../formats/keys.js';
import { toBytes } from '../support/bytes.js';
import { Cache, oncePer } from '../support/cache.js';
import { Comb } from './comb.js';

/**
 * Returns g⁻¹, whose w squarings give B = g^−(2^w). Returns undefined for a damaged key that shares
 * a factor with g.
 */
export const inverseOfGenerator = /* @__PURE__ */ oncePer(({ modulus, generator }: Key) => {
  // A key in the 2014 format does not name its generator, but other copies of it may use the usual
  // one.
  const inverse = inverseMod(generator ?? USUAL_GENERATOR, modulus.value);
  return inverse === undefined ? undefined : toBytes(inverse, modulus.length);
});

const combsOf = /* @__PURE__ */ oncePer((_: Modulus) => new Cache<bigint, Comb>(2));

/** Returns the comb for powers of the key's generator. Hashers with the same key share it. */
export function combOfGenerator({ modulus, generator }: Key): Comb {
  const create = (): Comb => new Comb(modulus, toBytes(generator!, modulus.length));
  return combsOf(modulus).get(generator!, create);
}

// Spends an edge runtime's start-up, which has a budget of its own, so that no request pays for
// tables or for compiling the arithmetic. Nothing here is secret, so nothing needs randomness.
import { pad } from '../core/hashing.js';
import type { Key } from '../core/key.js';
import { isProbablePrime } from '../core/primes.js';
import { createSuite, decodeStored, encodeStored } from '../core/suite.js';
import { challenges } from '../delegation/challenge.js';
import { provenValue } from '../delegation/check-proof.js';
import { Comb } from '../delegation/comb.js';
import { inverseOfGenerator } from '../delegation/generator.js';
import { productOfPairs, subsetsOf } from '../delegation/masks.js';
import { decodeProvenAnswer, encodeProvenAnswer, type Parameters } from '../formats/delegation.js';
import { combOfGenerator } from './key-masks.js';

const ROUNDS = 24;
const A_PRIME = 2n ** 255n - 19n;

export function warmUp(keys: readonly Key[], sets: readonly Parameters[]): void {
  for (const set of sets) productOfPairs(set);
  const combs =
    sets.length > 0
      ? []
      : keys.filter((key) => key.generator && inverseOfGenerator(key)).map(combOfGenerator);
  const suite = createSuite(keys[0]!, 'sha256');
  const { modulus } = suite.key;
  const recipe = { salt: new Uint8Array(16), preHash: true, postHashLength: 0, workFactor: 2 };

  for (let round = 0; round < ROUNDS; round++) {
    const z = pad(suite, `${round}`.normalize(), recipe);
    const noise = (length: number): Uint8Array =>
      Uint8Array.from({ length }, (_, i) => z[i % z.length]!);
    for (const set of sets)
      if (set.pairs.length > 2) subsetsOf(set).product(noise(set.pairs.length));
    for (const comb of combs) (round % 8 ? comb : new Comb(modulus, z)).power(noise(comb.digits));
    const request = { modulus, workFactor: 2 ** 18, z };
    const { u } = decodeProvenAnswer(encodeProvenAnswer({ u: z, counter: 0, proof: z }), modulus);
    challenges(request, u)(0);
    isProbablePrime(A_PRIME);
    provenValue(request, z, A_PRIME);
    decodeStored([suite], encodeStored(suite, { ...recipe, output: z }));
  }
}

// Makes the pairs (α, α^−(2^w)) of each kind of delegation parameters.
import { raising } from '../core/hashing.js';
import type { Key } from '../core/key.js';
import { inverseMod } from '../engine/arithmetic.js';
import { multiply } from '../engine/select.js';
import type { Work } from '../engine/work.js';
import type { Parameters } from '../formats/delegation.js';
import { randomBelow, toBigInt, toBytes } from '../support/bytes.js';
import { MakwaError } from '../support/errors.js';
import { SURPLUS_BITS } from './masks.js';

export type DelegationKind = 'random-pairs' | 'generator-expand' | 'generator-only';

export const DELEGATION_KINDS: readonly DelegationKind[] = [
  'random-pairs',
  'generator-expand',
  'generator-only',
];

const RANDOM_PAIRS = 300;

export function kindOf({ generator, pairs }: Parameters): DelegationKind {
  if (!generator) return 'random-pairs';
  return pairs.length === 2 ? 'generator-only' : 'generator-expand';
}

/** The inverses of them all for the price of one, by Montgomery's trick. */
function inverses(values: readonly bigint[], n: bigint): bigint[] {
  const products = [1n];
  for (const value of values) products.push((products.at(-1)! * value) % n);
  let inverse = inverseMod(products.pop()!, n);
  if (!inverse) throw new MakwaError('INVALID_KEY', 'the key is damaged: n has a small factor');
  for (let i = values.length - 1; i >= 0; i--) {
    products[i] = (products[i]! * inverse) % n;
    inverse = (inverse * values[i]!) % n;
  }
  return products;
}

function* pairing(key: Key, workFactor: number, alphas: readonly bigint[]): Work<Uint8Array[]> {
  const { value: n, length } = key.modulus;
  const pairs: Uint8Array[] = [];
  for (const [i, inverse] of inverses(alphas, n).entries()) {
    const beta = yield* raising(key, toBytes(inverse, length), workFactor);
    pairs.push(toBytes(alphas[i]!, length), beta);
    yield;
  }
  return pairs;
}

export function* generatingParameters(
  key: Key,
  workFactor: number,
  kind: DelegationKind,
): Work<Parameters> {
  const { modulus, generator } = key;
  if (kind === 'random-pairs') {
    const randomSquare = (): bigint => randomBelow(modulus.value) ** 2n % modulus.value;
    const pairs = yield* pairing(
      key,
      workFactor,
      Array.from({ length: RANDOM_PAIRS }, randomSquare),
    );
    return { modulus, workFactor, generator: undefined, pairs };
  }

  if (!generator) {
    const message = `${kind} needs a key with a generator; with this one use random-pairs`;
    throw new MakwaError('INVALID_KEY', message);
  }
  const pairs = yield* pairing(key, workFactor, [generator]);
  const count = kind === 'generator-only' ? 1 : modulus.bits + SURPLUS_BITS;
  while (pairs.length < 2 * count) {
    pairs.push(multiply(modulus, pairs.at(-2)!, pairs.at(-2)!));
    if (pairs.length % 256 === 0) yield;
  }
  return { modulus, workFactor, generator, pairs };
}

/** Checks all pairs at once by their product, which finds accidental damage, not forgery. */
export function* checkingParameters({ modulus, workFactor, pairs }: Parameters): Work<boolean> {
  const [alpha, beta] = [0, 1].map((side) =>
    pairs.filter((_, i) => i % 2 === side).reduce((a, b) => multiply(modulus, a, b)),
  );
  const raised = yield* raising({ modulus }, alpha!, workFactor);
  return toBigInt(multiply(modulus, raised, beta!)) === 1n;
}

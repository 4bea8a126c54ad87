// Makes the pairs (α, α^−(2^w)) of each kind of delegation parameters.
import { squaringWithKey } from '../core/hashing.js';
import { checkSound, type Key } from '../core/key.js';
import { inverseMod } from '../engine/arithmetic.js';
import type { Computation } from '../engine/computation.js';
import { multiply } from '../engine/operations.js';
import type { Parameters } from '../formats/delegation.js';
import { randomBelow, toBytes } from '../support/bytes.js';
import { MakwaError } from '../support/errors.js';
import { SURPLUS_BITS } from './masks.js';

/** How delegation parameters make masks. docs/delegation.md compares the sizes and costs. */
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

/** Inverts all the values with a single modular inversion, by Montgomery's trick. */
function inverses(values: readonly bigint[], n: bigint): bigint[] {
  const products = [1n];
  for (const value of values) products.push((products.at(-1)! * value) % n);
  let inverse = inverseMod(products.pop()!, n);
  if (!inverse)
    throw new MakwaError('INVALID_KEY', 'the key is damaged: its modulus has a small factor');
  for (let i = values.length - 1; i >= 0; i--) {
    products[i] = (products[i]! * inverse) % n;
    inverse = (inverse * values[i]!) % n;
  }
  return products;
}

/**
 * Unfinished parameters. The caller squares each of `bases` w times, and passes the results to
 * `completing`.
 */
export interface Draft {
  readonly bases: readonly Uint8Array[];
  completing(betas: readonly Uint8Array[]): Computation<Parameters>;
}

export function draftParameters(key: Key, workFactor: number, kind: DelegationKind): Draft {
  const { modulus } = checkSound(key);
  const generator = kind === 'random-pairs' ? undefined : key.generator;
  if (kind !== 'random-pairs' && !generator) {
    const message = `${kind} needs a key with a generator; with this one use random-pairs`;
    throw new MakwaError('INVALID_KEY', message);
  }
  const randomSquare = (): bigint => randomBelow(modulus.value) ** 2n % modulus.value;
  const alphas = generator ? [generator] : Array.from({ length: RANDOM_PAIRS }, randomSquare);
  const count = kind === 'generator-expand' ? modulus.bits + SURPLUS_BITS : alphas.length;
  return {
    bases: inverses(alphas, modulus.value).map((inverse) => toBytes(inverse, modulus.length)),
    *completing(betas) {
      const pairs = alphas.flatMap((alpha, i) => [toBytes(alpha, modulus.length), betas[i]!]);
      while (pairs.length < 2 * count) {
        pairs.push(multiply(modulus, pairs.at(-2)!, pairs.at(-2)!));
        if (pairs.length % 256 === 0) yield;
      }
      return { modulus, workFactor, generator, pairs };
    },
  };
}

export function* generatingParameters(
  key: Key,
  workFactor: number,
  kind: DelegationKind,
): Computation<Parameters> {
  const draft = draftParameters(key, workFactor, kind);
  const betas: Uint8Array[] = [];
  for (const base of draft.bases) {
    betas.push(yield* squaringWithKey(key, base, workFactor));
    yield;
  }
  return yield* draft.completing(betas);
}

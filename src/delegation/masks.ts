// Hides x from the helper. With a mask (α, β), β = α^−(2^w), the helper sees only x²·α, and its
// answer times β is x^(2^(w+1)).
import { randomBytes } from '@noble/hashes/utils.js';
import { multiply, power } from '../engine/operations.js';
import type { Parameters, SquaringRequest } from '../formats/delegation.js';
import { toBigInt } from '../support/bytes.js';
import { oncePer } from '../support/cache.js';
import { MakwaError } from '../support/errors.js';
import { Subsets } from './subsets.js';

/** This many bits more than n has make a power of the generator uniform, to within 2^−64. */
export const SURPLUS_BITS = 64;

export interface Masked {
  readonly request: SquaringRequest;
  /** Turns the helper's answer z^(2^w) into the output y. */
  unmask(answer: Uint8Array): Uint8Array;
}

const subsetsOf = /* @__PURE__ */ oncePer((parameters: Parameters) => new Subsets(parameters));

function freshMask(parameters: Parameters): Uint8Array[] {
  const { modulus, pairs } = parameters;
  const count = pairs.length / 2;
  const random = randomBytes(Math.ceil((count > 1 ? count : modulus.bits + SURPLUS_BITS) / 8));
  const mask =
    count > 1
      ? subsetsOf(parameters).product(random)
      : power(...pairs.map((base) => ({ modulus, base, exponent: random })));
  random.fill(0);
  return mask;
}

/**
 * Masks the product of `factors`. That product must be a square, or the mask would not hide it
 * fully.
 */
export function mask(parameters: Parameters, ...factors: Uint8Array[]): Masked {
  const { modulus, workFactor } = parameters;
  const [alpha, beta] = freshMask(parameters) as [Uint8Array, Uint8Array];
  const z = multiply(modulus, alpha, ...factors);
  alpha.fill(0);
  return {
    request: { modulus, workFactor, z },
    unmask: (answer) => multiply(modulus, answer, beta),
  };
}

/** The products of all α and of all β. They are a pair too, unless one of the pairs is damaged. */
export const productOfPairs = /* @__PURE__ */ oncePer(
  ({ modulus, pairs }: Parameters) =>
    [0, 1].map((side) => {
      const [first, ...rest] = pairs.filter((_, i) => i % 2 === side);
      return multiply(modulus, first!, ...rest);
    }) as [Uint8Array, Uint8Array],
);

/**
 * Builds the tables that the first masks and the check of these parameters would otherwise build.
 */
export function prepareMasks(parameters: Parameters): void {
  const { length } = parameters.pairs;
  productOfPairs(parameters);
  if (length === 2) return;
  for (let subset = 1; subset < 16; subset++)
    subsetsOf(parameters).product(new Uint8Array(length).fill(0x11 * subset));
}

/**
 * Throws if a pair is damaged. `squared` is the product of all α, squared w times. This finds
 * accidental damage, not forgery.
 */
export function checkPairs(parameters: Parameters, squared: Uint8Array): void {
  if (toBigInt(multiply(parameters.modulus, squared, productOfPairs(parameters)[1])) === 1n) return;
  const message = 'the delegation parameters are damaged: their pairs do not match';
  throw new MakwaError('MALFORMED_DATA', message);
}

export function noParameters(w: number): MakwaError {
  return new MakwaError(
    'NO_DELEGATION_PARAMETERS',
    `there are no delegation parameters for this key and work factor ${w}; make them with ` +
      `"makwa deleggen --key FILE --work-factor ${w} --out FILE"`,
  );
}

/** Returns the first set of parameters for this modulus and work factor. */
export function findParameters(
  sets: readonly Parameters[],
  n: bigint,
  w: number,
): Parameters | undefined {
  return sets.find(({ modulus, workFactor }) => modulus.value === n && workFactor === w);
}

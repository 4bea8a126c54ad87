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
  /** From the helper's z^(2^w) to y. */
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

/** Hides the product of `factors`, which must be a square to be hidden whole. */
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

/** Does beforehand what a set's first masks and its check would. */
export function prepareMasks(parameters: Parameters): void {
  const { length } = parameters.pairs;
  productOfPairs(parameters);
  if (length === 2) return;
  for (let subset = 1; subset < 16; subset++)
    subsetsOf(parameters).product(new Uint8Array(length).fill(0x11 * subset));
}

/** `raised` is the product of all α, squared w times. It finds accidental damage, not forgery. */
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

/** The first of `sets` that fits. */
export function findParameters(
  sets: readonly Parameters[],
  n: bigint,
  w: number,
): Parameters | undefined {
  return sets.find(({ modulus, workFactor }) => modulus.value === n && workFactor === w);
}

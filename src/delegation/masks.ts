// Hides x from the helper. With a mask (α, β), β = α^−(2^w), the helper sees only x²·α, and its
// answer times β is x^(2^(w+1)).
import { randomBytes } from '@noble/hashes/utils.js';
import type { Bank } from '../engine/engine.js';
import { createBank, multiply, power } from '../engine/select.js';
import type { Parameters, SquaringRequest } from '../formats/delegation.js';
import { toBytes } from '../support/bytes.js';
import { oncePer } from '../support/cache.js';
import { MakwaError } from '../support/errors.js';

/** This many bits more than n has make a power of the generator uniform, to within 2^−64. */
export const SURPLUS_BITS = 64;

export interface Masked {
  readonly request: SquaringRequest;
  /** From the helper's z^(2^w) to y. */
  unmask(answer: Uint8Array): Uint8Array;
}

/** The pairs, then two slots for a mask. */
const bankOf = /* @__PURE__ */ oncePer(({ modulus, pairs }: Parameters): Bank => {
  const bank = createBank(modulus, pairs.length + 2);
  for (let slot = 0; slot < pairs.length; slot++) bank.set(slot, pairs[slot]!);
  return bank;
});

/** The product of the pairs whose bit in `choice` is set. */
function productOfPairs(parameters: Parameters, choice: Uint8Array): Uint8Array[] {
  const bank = bankOf(parameters);
  const [alpha, beta] = [parameters.pairs.length, parameters.pairs.length + 1];
  const one = toBytes(1n, parameters.modulus.length);
  const reset = (): void => {
    bank.set(alpha, one);
    bank.set(beta, one);
  };
  const steps: number[] = [];
  for (let i = 0; i < parameters.pairs.length / 2; i++) {
    if ((choice[i >> 3]! >> (i & 7)) & 1) steps.push(alpha, alpha, 2 * i, beta, beta, 2 * i + 1);
  }
  reset();
  bank.multiply(steps);
  const product = [bank.get(alpha), bank.get(beta)];
  reset();
  return product;
}

function freshMask(parameters: Parameters): Uint8Array[] {
  const { modulus, pairs } = parameters;
  const count = pairs.length / 2;
  const random = randomBytes(Math.ceil((count > 1 ? count : modulus.bits + SURPLUS_BITS) / 8));
  const mask =
    count > 1
      ? productOfPairs(parameters, random)
      : power(...pairs.map((base) => ({ modulus, base, exponent: random })));
  random.fill(0);
  return mask;
}

export function mask(parameters: Parameters, x: Uint8Array): Masked {
  const { modulus, workFactor } = parameters;
  const [alpha, beta] = freshMask(parameters) as [Uint8Array, Uint8Array];
  const z = multiply(modulus, alpha, x, x);
  alpha.fill(0);
  return {
    request: { modulus, workFactor, z },
    unmask: (answer) => multiply(modulus, answer, beta),
  };
}

/** The first of `sets` that fits. */
export function findParameters(sets: readonly Parameters[], n: bigint, w: number): Parameters {
  const found = sets.find(({ modulus, workFactor }) => modulus.value === n && workFactor === w);
  if (found) return found;
  throw new MakwaError(
    'NO_DELEGATION_PARAMETERS',
    `there are no delegation parameters for this key and work factor ${w}; make them with ` +
      `"makwa deleggen --key FILE --work-factor ${w} --out FILE"`,
  );
}

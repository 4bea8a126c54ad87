// The client's side of Wesolowski's proof ("Efficient verifiable delay functions", 2019).
import { isProbablePrime } from '../core/primes.js';
import { powMod } from '../engine/arithmetic.js';
import type { Modulus } from '../engine/engine.js';
import { createBank, multiply } from '../engine/operations.js';
import type { ProvenAnswer, SquaringRequest } from '../formats/delegation.js';
import { toBigInt, toBytes } from '../support/bytes.js';
import { MakwaError } from '../support/errors.js';
import { primeCandidates } from './challenge.js';

/** a^s · b^t for 256-bit exponents, in one run of squarings, two bits of each at a time. */
function doublePower(modulus: Modulus, a: Uint8Array, s: bigint, b: Uint8Array, t: bigint): bigint {
  const RESULT = 16; // Slot 4i + j, below this one, holds a^i · b^j.
  const bank = createBank(modulus, RESULT + 1);
  bank.set(1, b);
  bank.set(4, a);
  bank.set(RESULT, toBytes(1n, modulus.length));
  const steps: number[] = [];
  for (let slot = 2; slot < RESULT; slot++) {
    if (slot % 4 > 0) steps.push(slot, slot - 1, 1);
    else if (slot > 4) steps.push(slot, slot - 4, 4);
  }
  const [sDigits, tDigits] = [s, t].map((exponent) => exponent.toString(4).padStart(128, '0'));
  for (let i = 0; i < 128; i++) {
    steps.push(RESULT, RESULT, RESULT, RESULT, RESULT, RESULT);
    const slot = 4 * Number(sDigits![i]) + Number(tDigits![i]);
    if (slot > 0) steps.push(RESULT, RESULT, slot);
  }
  bank.multiply(steps);
  const result = toBigInt(bank.get(RESULT));
  bank.release();
  return result;
}

/** π^ℓ · z^r, which is ±u if the proof is true. */
function provenValue(
  { modulus, workFactor, z }: SquaringRequest,
  proof: Uint8Array,
  prime: bigint,
): bigint {
  return doublePower(modulus, proof, prime, z, powMod(2n, BigInt(workFactor - 1), prime));
}

/** Returns z^(2^w) if the proof holds, and otherwise throws `BAD_ANSWER`. */
export function checkProof(request: SquaringRequest, answer: ProvenAnswer): Uint8Array {
  const { modulus } = request;
  const { u, counter, proof } = answer;
  const prime = primeCandidates(request, u)(counter);
  if (!isProbablePrime(prime)) {
    throw new MakwaError(
      'BAD_ANSWER',
      "the helper's proof is wrong: its counter selects a number that is not prime",
    );
  }
  const proven = provenValue(request, proof, prime);
  const claimed = toBigInt(u);
  if (proven !== claimed && proven !== modulus.value - claimed) {
    throw new MakwaError('BAD_ANSWER', "the helper's proof is wrong: it does not prove the answer");
  }
  // The proof cannot tell u from −u. Their square is the same.
  return multiply(modulus, u, u);
}

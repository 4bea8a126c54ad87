// Delegation parameters, requests, answers, and answers with a proof.
import type { Modulus } from '../engine/engine.js';
import { checkBytes } from '../support/arguments.js';
import { toBigInt, toBytes } from '../support/bytes.js';
import { MakwaError } from '../support/errors.js';
import { message, mpi, Reader, TAG, tagOf, uint } from './binary.js';
import { checkGenerator, publicModulus } from './keys.js';
import { checkWorkFactor } from './work-factor.js';

/** With fewer pairs, a helper could try every possible mask. */
export const MIN_PAIRS = 80;
const PARAMETER_TAGS: readonly number[] = [TAG.randomPairs, TAG.generatorPairs];

export interface Parameters {
  readonly modulus: Modulus;
  readonly workFactor: number;
  /** Set when the pairs come from a generator, which is then the first α. */
  readonly generator: bigint | undefined;
  /** α₀, β₀, α₁, β₁, … */
  readonly pairs: readonly Uint8Array[];
}

export interface SquaringRequest {
  readonly modulus: Modulus;
  readonly workFactor: number;
  readonly z: Uint8Array;
}

export interface ProvenAnswer {
  /** z^(2^(w−1)): one squaring short of the answer. */
  readonly u: Uint8Array;
  readonly counter: number;
  readonly proof: Uint8Array;
}

export function encodeParameters(parameters: Parameters): Uint8Array {
  const { modulus, workFactor, generator, pairs } = parameters;
  const header = [mpi(modulus.bytes), uint(workFactor, 4), uint(pairs.length / 2, 2)];
  return message(generator ? TAG.generatorPairs : TAG.randomPairs, [...header, ...pairs.map(mpi)]);
}

export function isParameters(bytes: Uint8Array): boolean {
  return PARAMETER_TAGS.includes(tagOf(bytes)!);
}

export function decodeParameters(bytes: Uint8Array): Parameters {
  const reader = new Reader(bytes, 'delegation parameters', PARAMETER_TAGS);
  const fromGenerator = reader.tag === TAG.generatorPairs;
  const modulus = publicModulus(reader.number());
  const workFactor = checkWorkFactor(reader.uint(4), 'the work factor');
  const count = reader.uint(2);
  if (count < MIN_PAIRS && !(fromGenerator && count === 1)) {
    const problem = `delegation parameters need at least ${MIN_PAIRS} pairs, and these have ${count}`;
    throw new MakwaError('OUT_OF_RANGE', problem);
  }
  const pairs: Uint8Array[] = [];
  while (pairs.length < 2 * count) pairs.push(reader.residue('a value', modulus));
  reader.end();
  const generator = fromGenerator ? checkGenerator(toBigInt(pairs[0]!), modulus) : undefined;
  const useless = [1n, modulus.value - 1n].map((value) => toBytes(value, modulus.length));
  const equals = (a: Uint8Array, b: Uint8Array): boolean => a.every((byte, i) => byte === b[i]);
  if (pairs.some((alpha, i) => i % 2 === 0 && useless.some((value) => equals(alpha, value)))) {
    throw new MakwaError('OUT_OF_RANGE', 'an α in delegation parameters is ±1, and hides nothing');
  }
  return { modulus, workFactor, generator, pairs };
}

export function encodeRequest({ modulus, workFactor, z }: SquaringRequest): Uint8Array {
  return message(TAG.request, [mpi(modulus.bytes), uint(workFactor, 4), mpi(z)]);
}

export function decodeRequest(bytes: Uint8Array): SquaringRequest {
  const reader = new Reader(checkBytes('request', bytes), 'a delegation request', [TAG.request]);
  const modulus = publicModulus(reader.number());
  const workFactor = checkWorkFactor(reader.uint(4), 'the work factor');
  const z = new Uint8Array(reader.residue('z', modulus));
  reader.end();
  return { modulus, workFactor, z };
}

export function encodeAnswer(value: Uint8Array): Uint8Array {
  return message(TAG.answer, [mpi(value)]);
}

export function decodeAnswer(bytes: Uint8Array, modulus: Modulus): Uint8Array {
  const reader = new Reader(checkBytes('answer', bytes), 'a delegation answer', [TAG.answer]);
  const value = reader.residue('the value', modulus);
  reader.end();
  return value;
}

/**
 * Removes the stray bytes that the reference's C helper writes after a value that is shorter than
 * n.
 */
export function withoutStrayBytes(answer: Uint8Array, { length }: Modulus): Uint8Array {
  const HEADER = 6;
  if (checkBytes('answer', answer).length > HEADER + length) return answer;
  return answer.subarray(0, HEADER + 256 * answer[4]! + answer[5]! || undefined);
}

export function encodeProvenAnswer({ u, counter, proof }: ProvenAnswer): Uint8Array {
  return message(TAG.provenAnswer, [mpi(u), uint(counter, 2), mpi(proof)]);
}

export function decodeProvenAnswer(bytes: Uint8Array, modulus: Modulus): ProvenAnswer {
  const wanted = 'an answer with a proof';
  const reader = new Reader(checkBytes('answer', bytes), wanted, [TAG.provenAnswer]);
  const u = reader.residue('u', modulus);
  const counter = reader.uint(2);
  const proof = reader.residue('π', modulus);
  reader.end();
  return { u, counter, proof };
}

// The four key formats.

import { gcd } from '../engine/arithmetic.js';
import { createModulus, type Modulus } from '../engine/engine.js';
import { power } from '../engine/operations.js';
import { toBigInt, toBytes } from '../support/bytes.js';
import { Cache } from '../support/cache.js';
import { MakwaError } from '../support/errors.js';
import { message, mpi, Reader, TAG } from './binary.js';

export const MIN_BITS = 1273;
export const MAX_BITS = 32768;

export interface KeyFields {
  modulus: Modulus;
  generator?: bigint | undefined;
  /** p > q */
  primes?: readonly [bigint, bigint] | undefined;
}

const recentModuli = /* @__PURE__ */ new Cache<bigint, Modulus>(16);

/**
 * Validates n. It returns the same object for the same n, so that the engines reuse their tables.
 */
export function publicModulus(n: bigint): Modulus {
  return recentModuli.get(n, () => {
    const bits = n > 0n ? n.toString(2).length : 0;
    if (bits < MIN_BITS || bits > MAX_BITS) {
      const range = `${MIN_BITS} to ${MAX_BITS}`;
      throw new MakwaError('INVALID_KEY', `the modulus has ${bits} bits, and must have ${range}`);
    }
    if (n % 4n !== 1n) throw new MakwaError('INVALID_KEY', 'the modulus is not 1 modulo 4');
    return createModulus(n);
  });
}

/** The generator that `keygen` gives every key. */
export const USUAL_GENERATOR = 4n;

/** We detect an order whose prime powers are all at most this, by Pollard's p − 1 method. */
const SMOOTHNESS = 4096n;
/**
 * A smaller common factor means that the modulus is damaged, and its stored hashes must still
 * verify.
 */
const LEAST_TRUE_FACTOR = 1n << 256n;

/** Whether g is 0, or has a small order, modulo a factor of n. Its powers then hide little there. */
function isDegenerate(g: bigint, modulus: Modulus): boolean {
  let orders = 1n;
  for (let k = 2n; k <= SMOOTHNESS; k++) orders *= k / gcd(orders, k);
  const [result] = power({ modulus, base: toBytes(g, modulus.length), exponent: toBytes(orders) });
  return gcd(modulus.value, g * (toBigInt(result!) + modulus.value - 1n)) >= LEAST_TRUE_FACTOR;
}

export function checkGenerator(generator: bigint, modulus: Modulus): bigint {
  if (generator === USUAL_GENERATOR) return generator;
  if (generator >= 2n && generator < modulus.value && !isDegenerate(generator, modulus)) {
    return generator;
  }
  const message = 'the generator is not in 2 … n−2, or has a small order modulo a factor of n';
  throw new MakwaError('OUT_OF_RANGE', message);
}

export function encodePublicKey({ modulus, generator }: KeyFields): Uint8Array {
  return generator
    ? message(TAG.publicKeyWithGenerator, [mpi(modulus.bytes), mpi(generator)])
    : message(TAG.publicKey, [mpi(modulus.bytes)]);
}

export function encodePrivateKey({ primes, generator }: KeyFields): Uint8Array {
  return generator
    ? message(TAG.privateKeyWithGenerator, [...primes!, generator].map(mpi))
    : message(TAG.privateKey, primes!.map(mpi));
}

export function decodeKey(bytes: Uint8Array): KeyFields {
  const privateTags: number[] = [TAG.privateKey, TAG.privateKeyWithGenerator];
  const generatorTags: number[] = [TAG.publicKeyWithGenerator, TAG.privateKeyWithGenerator];
  const reader = new Reader(bytes, 'a key', [TAG.publicKey, ...privateTags, ...generatorTags]);
  const first = reader.number();
  const second = privateTags.includes(reader.tag) ? reader.number() : undefined;
  const generator = generatorTags.includes(reader.tag) ? reader.number() : undefined;
  reader.end();

  const modulus = publicModulus(first * (second ?? 1n));
  if (generator !== undefined) checkGenerator(generator, modulus);
  if (second === undefined) return { modulus, generator };
  return { modulus, generator, primes: first > second ? [first, second] : [second, first] };
}

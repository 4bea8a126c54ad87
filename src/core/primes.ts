import { createModulus } from '../engine/engine.js';
import { power } from '../engine/select.js';
import { randomBelow, toBigInt, toBytes } from '../support/bytes.js';

const smallPrimes: bigint[] = [2n];

/** Trial division by the first `count` primes, for an n that is larger than they are. */
export function hasSmallFactor(n: bigint, count: number): boolean {
  for (let next = smallPrimes.at(-1)! + 1n; smallPrimes.length < count; next++) {
    if (smallPrimes.every((prime) => next % prime !== 0n)) smallPrimes.push(next);
  }
  for (let i = 0; i < count; i++) if (n % smallPrimes[i]! === 0n) return true;
  return false;
}

/** The Miller-Rabin test with random bases, for n above 4. */
export function isProbablePrime(n: bigint, rounds: number): boolean {
  if (n % 2n === 0n) return false;
  const modulus = createModulus(n);
  let [odd, twos] = [n - 1n, 0];
  for (; odd % 2n === 0n; odd >>= 1n) twos++;
  const exponent = toBytes(odd);

  for (let round = 0; round < rounds; round++) {
    const base = toBytes(2n + randomBelow(n - 3n), modulus.length);
    let y = toBigInt(power({ modulus, base, exponent })[0]!);
    if (y === 1n) continue;
    for (let i = 1; i < twos && y !== n - 1n; i++) y = (y * y) % n;
    if (y !== n - 1n) return false;
  }
  return true;
}

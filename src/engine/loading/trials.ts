// What an engine must pass before it is trusted with a hash.
import { equalBytes, toBytes } from '../../support/bytes.js';
import { bigintEngine } from '../bigint.js';
import { createModulus, type Engine, type Modulus } from '../engine.js';

export const sampleModulus = (): Modulus => createModulus(3n ** 1291n);

function squareSample(engine: Engine, modulus: Modulus, count: number): Uint8Array {
  const bank = engine.bank(modulus, 2);
  bank.set(0, toBytes(5n ** 870n, modulus.length));
  engine.square([{ bank, total: count, stride: count, done: 0 }], count);
  return bank.get(1);
}

/** Catches a multiply-add that is not fused, a node:crypto that differs, and a bad build. */
export function computesCorrectly(engine: Engine): boolean {
  const modulus = sampleModulus();
  return equalBytes(squareSample(engine, modulus, 8), squareSample(bigintEngine, modulus, 8));
}

/** Returns each engine's best time over a few rounds of about a millisecond. */
export function race(engines: readonly Engine[]): number[] {
  const modulus = sampleModulus();
  const least = engines.map(() => Number.POSITIVE_INFINITY);
  for (let round = 0; round < 3; round++) {
    for (const [i, engine] of engines.entries()) {
      const start = performance.now();
      squareSample(engine, modulus, 1000);
      least[i] = Math.min(least[i]!, performance.now() - start);
    }
  }
  return least;
}

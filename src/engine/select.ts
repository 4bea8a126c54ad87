// Chooses the best engine that works here. Nothing is loaded until the first use.
import { environment, loadEngine } from '#platform';
import { equalBytes, toBytes } from '../support/bytes.js';
import { MakwaError } from '../support/errors.js';
import { bigintEngine } from './bigint.js';
import {
  type Bank,
  createModulus,
  type Engine,
  type EngineName,
  type Modulus,
  type Power,
} from './engine.js';

export const ENGINE_NAMES: readonly EngineName[] = ['native', 'openssl', 'bigint'];

const probed = new Map<EngineName, Engine | string>();
let preferred: EngineName | undefined;

/**
 * Catches a runtime whose node:crypto refuses our use of RSA, and an addon that was built wrong.
 */
function computesCorrectly(engine: Engine): boolean {
  const modulus = createModulus(3n ** 1291n);
  const [actual, expected] = [engine, bigintEngine].map((candidate) => {
    const bank = candidate.bank(modulus, 2);
    bank.set(0, toBytes(5n ** 870n, modulus.length));
    candidate.square([{ bank, total: 70, stride: 70, done: 0 }], 70);
    return bank.get(1);
  });
  return equalBytes(actual!, expected!);
}

/** The engine, or the reason why it cannot run here. */
export function probeEngine(name: EngineName): Engine | string {
  if (name === 'bigint') return bigintEngine;
  if (!probed.has(name)) {
    try {
      const engine = loadEngine(name);
      probed.set(name, computesCorrectly(engine) ? engine : 'it gave a wrong result');
    } catch (error) {
      probed.set(name, (error as Error).message);
    }
  }
  return probed.get(name)!;
}

export function forceEngine(name: string): void {
  const probe = ENGINE_NAMES.includes(name as EngineName)
    ? probeEngine(name as EngineName)
    : `the engines are ${ENGINE_NAMES.join(', ')}`;
  if (typeof probe === 'string') {
    throw new MakwaError('ENGINE_UNAVAILABLE', `MAKWA_ENGINE=${name} cannot run: ${probe}`);
  }
  preferred = probe.name;
}

/**
 * The engine in use: the best one that works here, or the one that `MAKWA_ENGINE` forces.
 *
 * @example
 * console.log(`hashing on ${engineName()}`); // 'native', 'openssl' or 'bigint'
 */
export function engineName(): EngineName {
  if (!preferred) {
    const best = (): EngineName => ENGINE_NAMES.find((n) => typeof probeEngine(n) !== 'string')!;
    forceEngine(environment('MAKWA_ENGINE') || best());
  }
  return preferred!;
}

/** The engine in use or, for a size that it cannot take, the next that can. */
export function engineFor(...moduli: Modulus[]): Engine {
  for (let rank = ENGINE_NAMES.indexOf(engineName()); ; rank++) {
    const engine = probeEngine(ENGINE_NAMES[rank]!);
    if (typeof engine === 'string') continue;
    if (moduli.every(({ bits }) => bits >= engine.minBits && bits <= engine.maxBits)) return engine;
  }
}

export function createBank(modulus: Modulus, slots: number): Bank {
  return engineFor(modulus).bank(modulus, slots);
}

export function power(...powers: Power[]): Uint8Array[] {
  return engineFor(...powers.map(({ modulus }) => modulus)).power(powers);
}

export function multiply(modulus: Modulus, first: Uint8Array, ...rest: Uint8Array[]): Uint8Array {
  const bank = createBank(modulus, 2);
  bank.set(0, first);
  for (const factor of rest) {
    bank.set(1, factor);
    bank.multiply([0, 0, 1]);
  }
  const product = bank.get(0);
  bank.release();
  return product;
}

// Arithmetic on whichever engine takes the modulus.
import type { Bank, Modulus, Power } from './engine.js';
import { engineFor } from './loading/select.js';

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

// The engine that runs everywhere and takes every size. Its time depends on the values.
import { toBigInt, toBytes } from '../support/bytes.js';
import { powMod } from './arithmetic.js';
import { type Engine, scaledSlice } from './engine.js';
import { PlainBank, squareChains } from './plain-bank.js';

function square(bank: PlainBank, slot: number, count: number): bigint {
  const n = bank.modulus.value;
  let y = bank.number(slot);
  for (let i = 0; i < count; i++) y = (y * y) % n;
  return y;
}

export const bigintEngine: Engine = {
  name: 'bigint',
  minBits: 0,
  maxBits: Number.POSITIVE_INFINITY,
  ways: 1,
  checkpointCost: 0.1,
  slice: (modulus) => scaledSlice(1024, modulus),
  bank: (modulus) => new PlainBank(bigintEngine, modulus),
  group: (chains) => chains.slice(0, 1),
  square: (chains, count) => squareChains(chains, count, square),
  power: (powers) =>
    powers.map(({ modulus, base, exponent }) =>
      toBytes(powMod(toBigInt(base), toBigInt(exponent), modulus.value), modulus.length),
    ),
};

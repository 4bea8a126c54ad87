// The AVX-512 IFMA kernel of native/. Its time does not depend on the values.
import { oncePer } from '../support/cache.js';
import type { Addon } from './addon.js';
import { type Bank, type Engine, type Modulus, scaledSlice } from './engine.js';

interface NativeBank extends Bank {
  readonly ring: ArrayBuffer;
  readonly memory: ArrayBuffer;
}

/**
 * The kernel of native/batch.c costs the same with idle lanes, and beats pairs from seven chains
 * up.
 */
const [LANES, LEAST_LANES] = [8, 7];

export function createNativeEngine(addon: Addon): Engine {
  const ringOf = oncePer((modulus: Modulus) => addon.prepare(modulus.bytes));
  // A proof's bank has megabytes. Left to the collector they pile up, and new ones cost page
  // faults.
  const sparesOf = oncePer((_: Modulus): { slots: number; memory: ArrayBuffer }[] => []);

  const engine: Engine = {
    name: 'native',
    minBits: 2,
    maxBits: 4151, // 80 limbs of 52 bits, less the 9 spare bits of native/kernel.h
    ways: LANES,
    checkpointCost: 1,
    slice: (modulus) => scaledSlice(16384, modulus),

    bank(modulus, slots): NativeBank {
      const ring = ringOf(modulus);
      const spares = sparesOf(modulus);
      const at = spares.findLastIndex((spare) => spare.slots === slots);
      const memory = at < 0 ? addon.allocate(ring, slots) : spares.splice(at, 1)[0]!.memory;
      return {
        engine,
        modulus,
        ring,
        memory,
        set: (slot, value) => addon.set(ring, memory, slot, value),
        get(slot) {
          const value = new Uint8Array(modulus.length);
          addon.get(ring, memory, slot, value);
          return value;
        },
        multiply: (steps) => addon.multiply(ring, memory, new Uint32Array(steps)),
        release() {
          new Uint8Array(memory).fill(0);
          if (spares.push({ slots, memory }) > LANES) spares.shift();
        },
      };
    },

    group(chains) {
      const alike = chains.filter(({ bank }) => bank.modulus === chains[0]!.bank.modulus);
      return alike.length >= LEAST_LANES ? alike.slice(0, LANES) : chains.slice(0, 2);
    },

    square(chains, count) {
      const args = chains.flatMap(({ bank, done, stride }) => {
        const { ring, memory } = bank as NativeBank;
        return [ring, memory, done, stride];
      });
      addon.square(count, ...args);
    },

    power(powers) {
      const values = powers.map(({ base }) => new Uint8Array(base));
      addon.power(...powers.flatMap((p, i) => [ringOf(p.modulus), values[i]!, p.exponent]));
      return values;
    },
  };
  return engine;
}

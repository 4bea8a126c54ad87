import type { Bank } from '../engine/engine.js';
import { createBank } from '../engine/operations.js';
import { MIN_PAIRS, type Parameters } from '../formats/delegation.js';
import { toBytes } from '../support/bytes.js';
import { MakwaError } from '../support/errors.js';

/**
 * Throws if the parameters repeat a few pairs, which would allow too few different masks. Six bytes
 * identify a pair well enough.
 */
function checkVariety(pairs: readonly Uint8Array[]): void {
  const ends = new Set<number>();
  for (let i = 0; i < pairs.length; i += 2) {
    ends.add(pairs[i]!.subarray(-6).reduce((sum, byte) => 256 * sum + byte));
    if (ends.size === MIN_PAIRS) return;
  }
  throw new MakwaError('OUT_OF_RANGE', 'the delegation parameters repeat pairs, and hide nothing');
}

/**
 * Multiplies subsets of the pairs, in groups of four. The product of each subset of a group is
 * cached when it is first needed, so later masks cost half as much as the first.
 *
 * Entry 16g + s is subset s of group g, with its α in slot 2·entry and its β in the next slot.
 * Entry 0 is the empty subset, and holds the running product.
 */
export class Subsets {
  readonly #bank: Bank;
  readonly #isKnown: Uint8Array;
  readonly #count: number;

  constructor({ modulus, pairs }: Parameters) {
    checkVariety(pairs);
    this.#count = pairs.length / 2;
    this.#isKnown = new Uint8Array(16 * Math.ceil(this.#count / 4));
    this.#bank = createBank(modulus, 2 * this.#isKnown.length);
    for (let i = 0; i < this.#count; i++) {
      const entry = 16 * (i >> 2) + (1 << (i & 3));
      this.#bank.set(2 * entry, pairs[2 * i]!);
      this.#bank.set(2 * entry + 1, pairs[2 * i + 1]!);
      this.#isKnown[entry] = 1;
    }
    this.#reset();
  }

  /** α and β of the product of the pairs whose bit in `choice` is set. */
  product(choice: Uint8Array): Uint8Array[] {
    const steps: number[] = [];
    const times = (out: number, a: number, b: number): void => {
      steps.push(2 * out, 2 * a, 2 * b, 2 * out + 1, 2 * a + 1, 2 * b + 1);
    };
    const entryOf = (base: number, subset: number): number => {
      const lowest = subset & -subset;
      if (!this.#isKnown[base + subset])
        times(base + subset, entryOf(base, subset - lowest), base + lowest);
      this.#isKnown[base + subset] = 1;
      return base + subset;
    };
    for (let first = 0; first < this.#count; first += 4) {
      const present = (1 << Math.min(4, this.#count - first)) - 1;
      const subset = (choice[first >> 3]! >> (first & 7)) & present;
      if (subset > 0) times(0, 0, entryOf(4 * first, subset));
    }

    this.#bank.multiply(steps);
    const product = [this.#bank.get(0), this.#bank.get(1)];
    this.#reset();
    return product;
  }

  #reset(): void {
    for (const slot of [0, 1]) this.#bank.set(slot, toBytes(1n, this.#bank.modulus.length));
  }
}

import { toBigInt, toBytes } from '../support/bytes.js';
import type { Bank, Chain, Engine, Modulus } from './engine.js';

/**
 * A bank for the engines that work on plain bytes or BigInts. Bytes are converted only when a
 * BigInt is needed.
 */
export class PlainBank implements Bank {
  readonly engine: Engine;
  readonly modulus: Modulus;
  memory: (Uint8Array | bigint)[] = [];

  constructor(engine: Engine, modulus: Modulus) {
    this.engine = engine;
    this.modulus = modulus;
  }

  set(slot: number, value: Uint8Array | bigint): void {
    this.memory[slot] = value;
  }

  get(slot: number): Uint8Array {
    const value = this.memory[slot]!;
    return typeof value === 'bigint' ? toBytes(value, this.modulus.length) : new Uint8Array(value);
  }

  number(slot: number): bigint {
    const held = this.memory[slot]!;
    const value = typeof held === 'bigint' ? held : toBigInt(held);
    this.memory[slot] = value;
    return value;
  }

  multiply(steps: ArrayLike<number>): void {
    for (let i = 0; i < steps.length; i += 3) {
      const product = this.number(steps[i + 1]!) * this.number(steps[i + 2]!);
      this.set(steps[i]!, product % this.modulus.value);
    }
  }

  comb(tables: number, entries: number, digits: Uint8Array): void {
    const n = this.modulus.value;
    let result = this.number(0);
    for (let i = 0; i < digits.length; i++) {
      if (i % tables === 0) result = (result * result) % n;
      result = (result * this.number(1 + (i % tables) * entries + digits[i]!)) % n;
    }
    this.set(0, result);
  }

  copy(): Bank {
    const copy = new PlainBank(this.engine, this.modulus);
    copy.memory = this.memory.slice();
    return copy;
  }

  release(): void {
    this.memory = [];
  }
}

/**
 * Walks chains from checkpoint to checkpoint. `square` gives a slot's value after `count`
 * squarings.
 */
export function squareChains(
  chains: readonly Chain[],
  total: number,
  square: (bank: PlainBank, slot: number, count: number) => Uint8Array | bigint,
): void {
  for (const { bank, done, stride } of chains) {
    const plain = bank as PlainBank;
    for (let at = done; at < done + total; ) {
      const count = Math.min(done + total - at, stride - (at % stride));
      plain.set(Math.ceil((at + count) / stride), square(plain, Math.ceil(at / stride), count));
      at += count;
    }
  }
}

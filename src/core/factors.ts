// What the factors allow: any number of squarings, or of square roots, for the price of one
// exponentiation modulo each.
import { inverseMod, powMod } from '../engine/arithmetic.js';
import { type Bank, createModulus, type Modulus } from '../engine/engine.js';
import { createBank, power } from '../engine/operations.js';
import { equalBytes, randomBelow, toBigInt, toBytes } from '../support/bytes.js';
import { Cache } from '../support/cache.js';
import { MakwaError } from '../support/errors.js';

/**
 * A blinding pair is squared after each use, and drawn anew after this many, as in OpenSSL's RSA.
 */
const BLINDING_USES = 32;
/** Slots: the value x, a random v, and v^−e. */
const X = 0;
const BLIND = 1;
const UNBLIND = 2;

interface Exponentiation {
  /** e modulo p − 1 and modulo q − 1 */
  readonly exponents: readonly bigint[];
  readonly bank: Bank;
  usesLeft: number;
}

export class Factors {
  readonly #modulus: Modulus;
  readonly #primes: readonly [Modulus, Modulus];
  readonly #qInverse: bigint;
  /** By number of squarings, which is negative for roots. */
  readonly #prepared = new Cache<number, Exponentiation>(16);

  constructor(modulus: Modulus, [p, q]: readonly [bigint, bigint]) {
    this.#modulus = modulus;
    this.#primes = [createModulus(p), createModulus(q)];
    const qInverse = p % 4n === 3n && q % 4n === 3n ? inverseMod(q, p) : undefined;
    if (qInverse === undefined || !this.#passFermatTest()) {
      const problem = 'its factors are not two distinct primes that are 3 modulo 4';
      throw new MakwaError('INVALID_KEY', `the private key is damaged: ${problem}`);
    }
    this.#qInverse = qInverse;
  }

  /** p > q. A method, so that printing the object cannot show them. */
  reveal(): [bigint, bigint] {
    return [this.#primes[0].value, this.#primes[1].value];
  }

  /** value^(2^count) mod n */
  square(value: Uint8Array, count: number): Uint8Array {
    return this.#blinded(value, count);
  }

  /** The one square whose `count` squarings give `value`, if `value` is a square. */
  root(value: Uint8Array, count: number): Uint8Array {
    return this.#blinded(value, -count);
  }

  /** The four numbers whose square is 1: ±1 modulo p with ±1 modulo q. */
  rootsOfOne(): Uint8Array[] {
    const [p, q] = this.reveal();
    return [1n, p - 1n].flatMap((modP) => [1n, q - 1n].map((modQ) => this.#join([modP, modQ])));
  }

  /** With a damaged factor the fast path would store hashes that nothing else can verify. */
  #passFermatTest(): boolean {
    const twos = this.#primes.map(({ length }) => toBytes(2n, length));
    return this.#powers(twos, this.reveal()).every((result, i) => equalBytes(result, twos[i]!));
  }

  /** The factors meet only x·v, which is random whatever x is. */
  #blinded(value: Uint8Array, count: number): Uint8Array {
    const prepared = this.#prepared.get(count, () => this.#prepare(count));
    const { bank, exponents } = prepared;
    if (prepared.usesLeft === 0) this.#drawBlinding(prepared);
    prepared.usesLeft--;

    bank.set(X, value);
    bank.multiply([X, X, BLIND]);
    bank.set(X, this.#powerByCrt(toBigInt(bank.get(X)), exponents));
    bank.multiply([X, X, UNBLIND, BLIND, BLIND, BLIND, UNBLIND, UNBLIND, UNBLIND]);
    const result = bank.get(X);
    bank.multiply([X, BLIND, BLIND]); // Overwrites the result, which post-hashing keeps secret.
    return result;
  }

  #prepare(count: number): Exponentiation {
    const exponents = this.reveal().map((p) => {
      const step = count < 0 ? (p + 1n) / 4n : 2n;
      // p − 1 in place of 0, so that 0 still goes to 0.
      return powMod(step, BigInt(Math.abs(count)), p - 1n) || p - 1n;
    });
    return { exponents, bank: createBank(this.#modulus, 3), usesLeft: 0 };
  }

  #drawBlinding(prepared: Exponentiation): void {
    const primes = this.reveal();
    const v = this.#join(primes.map((p) => 1n + randomBelow(p - 1n)));
    const negated = prepared.exponents.map((e, i) => primes[i]! - 1n - e);
    prepared.bank.set(BLIND, v);
    prepared.bank.set(UNBLIND, this.#powerByCrt(toBigInt(v), negated));
    prepared.usesLeft = BLINDING_USES;
  }

  #powerByCrt(x: bigint, exponents: readonly bigint[]): Uint8Array {
    const residues = this.#primes.map((p) => toBytes(x % p.value, p.length));
    return this.#join(this.#powers(residues, exponents).map(toBigInt));
  }

  #powers(bases: readonly Uint8Array[], exponents: readonly bigint[]): Uint8Array[] {
    const { length } = this.#primes[0];
    return power(
      ...this.#primes.map((modulus, i) => {
        return { modulus, base: bases[i]!, exponent: toBytes(exponents[i]!, length) };
      }),
    );
  }

  /** Garner's form of the Chinese remainder theorem. Adding p keeps the difference positive. */
  #join([modP, modQ]: readonly bigint[]): Uint8Array {
    const [p, q] = this.reveal();
    const steps = ((modP! + p - modQ!) * this.#qInverse) % p;
    return toBytes(modQ! + q * steps, this.#modulus.length);
  }
}

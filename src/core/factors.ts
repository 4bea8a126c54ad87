// The private key's shortcut: any number of squarings or square roots costs one exponentiation
// modulo each factor.
import { inverseMod, powMod } from '../engine/arithmetic.js';
import { type Bank, createModulus, type Modulus } from '../engine/engine.js';
import { createBank, power } from '../engine/operations.js';
import { equalBytes, randomBelow, toBigInt, toBytes } from '../support/bytes.js';
import { Cache } from '../support/cache.js';
import { MakwaError } from '../support/errors.js';

/**
 * A blinding pair is squared after each use, and replaced after this many, as in OpenSSL's RSA.
 */
const BLINDING_USES = 32;
/** The bank's slots: the value x, a random blinding value v, and its inverse power v^−e. */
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
  /** Exponents by their number of squarings. A negative number means square roots. */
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

  /**
   * Returns p and q, with p > q. They are behind a method so that printing the object cannot show
   * them.
   */
  reveal(): [bigint, bigint] {
    return [this.#primes[0].value, this.#primes[1].value];
  }

  /** value^(2^count) mod n */
  square(value: Uint8Array, count: number): Uint8Array {
    return this.#blinded(value, count);
  }

  /**
   * Undoes `count` squarings. If `value` is a square, exactly one square leads to it, and this
   * returns that.
   */
  root(value: Uint8Array, count: number): Uint8Array {
    return this.#blinded(value, -count);
  }

  /** The four numbers whose square is 1: ±1 modulo p with ±1 modulo q. */
  rootsOfOne(): Uint8Array[] {
    const [p, q] = this.reveal();
    return [1n, p - 1n].flatMap((modP) => [1n, q - 1n].map((modQ) => this.#join([modP, modQ])));
  }

  /**
   * Tests that the factors are prime. With a damaged factor, the fast path would make hashes that
   * nothing else can verify.
   */
  #passFermatTest(): boolean {
    const twos = this.#primes.map(({ length }) => toBytes(2n, length));
    return this.#powers(twos, this.reveal()).every((result, i) => equalBytes(result, twos[i]!));
  }

  /**
   * Exponentiates x·v in place of x, for a random v, so that the timing reveals nothing about x.
   */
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
    bank.multiply([X, BLIND, BLIND]); // This overwrites the result in the bank. It is a secret if the hash is post-hashed.
    return result;
  }

  #prepare(count: number): Exponentiation {
    const exponents = this.reveal().map((p) => {
      const step = count < 0 ? (p + 1n) / 4n : 2n;
      // An exponent of 0 becomes p − 1, so that a base of 0 still gives 0.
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

// B = g^−(2^w) for each work factor. It is public, and browsers prove it until a process has it.
import type { Key } from '../../core/key.js';
import { checkProof } from '../../delegation/check-proof.js';
import { Comb } from '../../delegation/comb.js';
import { inverseOfGenerator } from '../../delegation/generator.js';
import type { Modulus } from '../../engine/engine.js';
import { decodeProvenAnswer } from '../../formats/delegation.js';
import { FLAG, type Message } from '../../formats/relief.js';
import { equalBytes, toBigInt } from '../../support/bytes.js';
import { Cache, oncePer } from '../../support/cache.js';

/** Work factors at a time. A comb takes about 170 kB. */
const CAPACITY = 16;

/** Only a proven B is passed on, so hashers with different secrets can share one of these. */
export class Bases {
  readonly #proven = oncePer(
    (_: Modulus) => new Map<string, { reply: Uint8Array; B: Uint8Array }>(),
  );
  readonly #combs = oncePer((_: Modulus) => new Cache<bigint, Comb>(CAPACITY));

  known({ modulus, generator }: Key, workFactor: number): Uint8Array | undefined {
    return this.#proven(modulus).get(`${generator} ${workFactor}`)?.B;
  }

  /** For an answer whose MAC holds: B is in its challenge, or it brings a proof of it. */
  combFor(key: Key, answer: Message): Comb {
    const B = answer.flags & FLAG.hasB ? answer.base : this.#prove(key, answer);
    return this.#combs(key.modulus).get(toBigInt(B), () => new Comb(key.modulus, B.slice()));
  }

  #prove(key: Key, { workFactor, replies: [, reply] }: Message): Uint8Array {
    const { modulus, generator } = key;
    const name = `${generator} ${workFactor}`;
    const earlier = this.#proven(modulus).get(name);
    if (earlier && equalBytes(earlier.reply, reply!)) return earlier.B;
    const B = checkProof(
      { modulus, workFactor, z: inverseOfGenerator(key)! },
      decodeProvenAnswer(reply!, modulus),
    );
    this.#proven(modulus).set(name, { reply: reply!.slice(), B });
    return B;
  }
}

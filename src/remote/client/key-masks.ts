// Masks from the key alone: α = g^e and β = B^e, for a fresh e. B = g^−(2^w) is public, and comes
// from the helper with a proof. α hides any square perfectly, whatever the helper does with B.
import { randomBytes } from '@noble/hashes/utils.js';
import type { Key } from '../../core/key.js';
import { Comb } from '../../delegation/comb.js';
import { combOfGenerator, inverseOfGenerator } from '../../delegation/generator.js';
import { noParameters } from '../../delegation/masks.js';
import { ENCODABLE, MAX_PROVEN_WORK_FACTOR } from '../../formats/work-factor.js';
import { Memo } from '../../runtime/memo.js';
import { onAbort } from '../../support/abort.js';
import { oncePer } from '../../support/cache.js';
import { MakwaError } from '../../support/errors.js';
import type { Ask } from './answers.js';

export class KeyMasks {
  readonly #ask: Ask;
  readonly #askWithProof: Ask;
  protected readonly randomBytes: (length: number) => Uint8Array = randomBytes;
  readonly #combsOfB = oncePer((_: Key) => new Memo<Comb>(ENCODABLE.length));

  constructor(ask: Ask, askWithProof: Ask) {
    this.#ask = ask;
    this.#askWithProof = askWithProof;
  }

  /**
   * Computes square^(2^count) on the helper. A count above the limit of one proof takes several
   * requests.
   */
  async square(
    key: Key,
    square: Uint8Array,
    count: number,
    signal?: AbortSignal,
  ): Promise<Uint8Array> {
    if (!key.generator) throw noParameters(count);
    const step = Math.min(count, MAX_PROVEN_WORK_FACTOR);
    const squared = await this.#squareInOneRequest(key, square, step, signal);
    if (step === count) return squared;
    return this.square(key, squared, count - step, signal).finally(() => squared.fill(0));
  }

  async #squareInOneRequest(
    key: Key,
    square: Uint8Array,
    workFactor: number,
    signal?: AbortSignal,
  ): Promise<Uint8Array> {
    const { modulus } = key;
    const inverse = inverseOfGenerator(key);
    if (!inverse)
      throw new MakwaError('INVALID_KEY', 'the key is damaged: its generator has no inverse');
    const exponent = this.randomBytes(combOfGenerator(key).digits);
    const z = combOfGenerator(key).power(exponent, square);
    if (!z.some(Boolean)) return z; // A stored output of 0 stays 0, and the request format cannot carry it.

    // B is needed only to remove the mask, so the first call sends both requests at once. If one
    // fails, both end.
    const combs = this.#combsOfB(key);
    const both = combs.has(`${workFactor}`) ? undefined : new AbortController();
    const forget = onAbort(both && signal, () => both!.abort(signal!.reason));
    const fetchB = async (stop?: AbortSignal): Promise<Comb> =>
      new Comb(modulus, await this.#askWithProof({ modulus, workFactor, z: inverse }, stop));
    try {
      const [combOfB, answer] = await Promise.all([
        combs.get(`${workFactor}`, fetchB, both?.signal),
        this.#ask({ modulus, workFactor, z }, both?.signal ?? signal),
      ]);
      return combOfB.power(exponent, answer);
    } catch (error) {
      both?.abort();
      throw error;
    } finally {
      forget();
      exponent.fill(0);
    }
  }
}

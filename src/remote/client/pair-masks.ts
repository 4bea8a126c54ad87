// Masks from delegation parameters. Their format has no checksum, and no proof notices a damaged
// pair: it gives a wrong number for half of all masks. So a set is checked before it is relied on.
import { checkPairs, mask, productOfPairs } from '../../delegation/masks.js';
import type { Parameters } from '../../formats/delegation.js';
import { Memo } from '../../runtime/memo.js';
import { oncePer } from '../../support/cache.js';
import type { Ask } from './answers.js';

export class PairMasks {
  readonly #ask: Ask;
  readonly #checks = oncePer((_: Parameters) => new Memo<true>(1));

  constructor(ask: Ask) {
    this.#ask = ask;
  }

  /**
   * Squares on the helper. If the result passes `isExpected` it is certainly right, so we skip the
   * check of the parameters.
   */
  async square(
    parameters: Parameters,
    square: Uint8Array,
    signal?: AbortSignal,
    isExpected?: (squared: Uint8Array) => boolean,
  ): Promise<Uint8Array> {
    const { request, unmask } = mask(parameters, square);
    const squared = unmask(await this.#ask(request, signal));
    const checks = this.#checks(parameters);
    if (checks.has('') || isExpected?.(squared)) return squared;
    const check = async (stop?: AbortSignal): Promise<true> => {
      checkPairs(
        parameters,
        await this.#ask({ ...request, z: productOfPairs(parameters)[0] }, stop),
      );
      return true;
    };
    await checks.get('', check, signal);
    return squared;
  }
}

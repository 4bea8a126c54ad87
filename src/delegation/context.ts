import { finish, pad, type Recipe } from '../core/hashing.js';
import type { Password } from '../core/password.js';
import { encodeStored, type Suite } from '../core/suite.js';
import { decodeAnswer, encodeRequest, type Parameters } from '../formats/delegation.js';
import { equalBytes } from '../support/bytes.js';
import { MakwaError } from '../support/errors.js';
import { mask } from './masks.js';

/**
 * One delegated hash, between its request and its answer. Send `getRequest()` to the helper, which
 * calls `Makwa.processDelegationRequest`, and pass the reply to a `doFinal` method.
 *
 * As in the specification, a wrong answer is not detected. The hasher's `delegate` option checks a
 * proof.
 *
 * @example
 * const context = new Makwa(key).hashNewPasswordDelegate(password, delegation);
 * const answer = Makwa.processDelegationRequest(context.getRequest()); // on the helper
 * const stored = context.doFinalToString(answer);
 */
export interface DelegationContext {
  /** Returns the request to send to the helper. It reveals nothing about the password. */
  getRequest(): Uint8Array;
  /**
   * Returns the hash's output, from the helper's answer. Throws `MALFORMED_DATA` if it cannot be
   * parsed.
   */
  doFinal(answer: Uint8Array): Uint8Array;
  /**
   * Returns the string to store, from the helper's answer. Throws `MALFORMED_DATA` if it cannot be
   * parsed.
   */
  doFinalToString(answer: Uint8Array): string;
  /**
   * Returns whether the password matches. It is only for a context from `verifyPasswordDelegate`.
   * Throws `MALFORMED_DATA` if it cannot be parsed.
   */
  doFinalVerify(answer: Uint8Array): boolean;
}

/** `recipe` has an output when it comes from a stored string that is to be verified. */
export function createContext(
  suite: Suite,
  password: Password,
  recipe: Recipe & { output?: Uint8Array },
  parameters: Parameters,
): DelegationContext {
  const { modulus } = suite.key;
  if (parameters.modulus.value !== modulus.value) {
    throw new MakwaError('WRONG_KEY', 'the delegation parameters belong to another key');
  }
  const x = pad(suite, password, recipe);
  const { request, unmask } = mask(parameters, x, x);
  x.fill(0);

  const doFinal = (answer: Uint8Array): Uint8Array =>
    finish(suite, unmask(decodeAnswer(answer, modulus)), recipe);
  return Object.freeze({
    getRequest: (): Uint8Array => encodeRequest(request),
    doFinal,
    doFinalToString: (answer: Uint8Array): string =>
      encodeStored(suite, { ...recipe, output: doFinal(answer) }),
    doFinalVerify(answer: Uint8Array): boolean {
      if (recipe.output) return equalBytes(doFinal(answer), recipe.output);
      const message = 'doFinalVerify needs a context from verifyPasswordDelegate';
      throw new MakwaError('INVALID_ARGUMENT', message);
    },
  });
}

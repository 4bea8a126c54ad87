import { finish, pad, type Recipe } from '../core/hashing.js';
import type { Password } from '../core/password.js';
import { encodeStored, type Suite } from '../core/suite.js';
import { decodeAnswer, encodeRequest, type Parameters } from '../formats/delegation.js';
import { equalBytes } from '../support/bytes.js';
import { MakwaError } from '../support/errors.js';
import { mask } from './masks.js';

/**
 * One delegated hash, between its request and its answer. As in the specification, nothing here
 * detects a wrong answer; the hasher's `delegate` option does.
 *
 * @example
 * const context = makwa.hashNewPasswordDelegate(password, delegation);
 * const stored = context.doFinalToString(await askHelper(context.getRequest()));
 */
export interface DelegationContext {
  /** The bytes for the helper, which say nothing of the password. */
  getRequest(): Uint8Array;
  doFinal(answer: Uint8Array): Uint8Array;
  doFinalToString(answer: Uint8Array): string;
  /** Only for a context from `verifyPasswordDelegate`. */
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

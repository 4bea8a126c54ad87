// Which function made a stored string, and whether a password matches it.
import { createSalt, type Recipe } from '../core/hashing.js';
import type { Password } from '../core/password.js';
import { checkNotSwapped } from '../formats/stored.js';
import { unwrap, type Wrapping } from '../formats/wrapped.js';
import type { Executor } from '../pool/executor.js';
import { unlessAborted } from '../support/abort.js';
import { checkBoolean } from '../support/arguments.js';
import { equalBytes } from '../support/bytes.js';
import { hasCode } from '../support/errors.js';
import type { Policy } from './policy.js';
import type { Schemes } from './schemes.js';
import { type Context, compute } from './steps.js';

export interface Verifier {
  readonly policy: Policy;
  readonly schemes: Schemes;
  readonly executor: Executor;
  readonly legacy: ((password: Password, stored: string) => Promise<boolean> | boolean) | undefined;
}

/** Does the work even for an input that cannot be hashed, so that time does not show the cause. */
async function matches(
  context: Context,
  inputOf: () => Password | undefined,
  recipe: Recipe & { output?: Uint8Array },
): Promise<boolean> {
  try {
    const input = inputOf();
    if (input !== undefined) {
      const output = await compute(context, input, recipe);
      return recipe.output !== undefined && equalBytes(output, recipe.output);
    }
  } catch (error) {
    if (!hasCode(error, 'PASSWORD_TOO_LONG', 'INVALID_PASSWORD')) throw error;
  }
  await compute(context, '', recipe);
  return false;
}

/** `stored` is undefined for an unknown user. */
export async function verify(
  { policy, schemes, executor, legacy }: Verifier,
  context: Context,
  password: Password,
  stored: string | undefined,
): Promise<boolean> {
  const { signal } = context;
  const normalized = (): Password => policy.normalized(password);
  // The old function holds its place in the queue until it ends, even if the caller has left.
  const recompute = (wrapping: Wrapping): Promise<string | undefined> =>
    unlessAborted(
      executor.admit(() => schemes.recompute(wrapping, password), signal),
      signal,
    );

  const isBlank = !stored?.trim();
  if (isBlank) await matches(context, normalized, { ...policy.variant, salt: createSalt() });
  if (stored === undefined) return false;

  const isForeign = (legacy || !isBlank) && policy.isForeign(stored);
  const old = isForeign && !isBlank && schemes.recognize(stored);
  if (old) {
    const [actual, expected] = [await recompute(old), old.text].map((text) =>
      new TextEncoder().encode(text),
    );
    return equalBytes(actual!, expected!);
  }
  if (legacy && isForeign) {
    const verdict = await unlessAborted(Promise.resolve(legacy(password, stored)), signal);
    return checkBoolean("legacy's result", verdict);
  }
  if (isBlank) return false;

  checkNotSwapped(password, stored);
  const { wrapping, inner } = unwrap(stored);
  const [hash, suite] = policy.decodeAffordable(inner);
  const input = wrapping && (await recompute(wrapping));
  return matches({ ...context, suite }, wrapping ? () => input : normalized, hash);
}

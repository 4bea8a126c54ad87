// What to store after a sign-in, so that no password that worked before stops working.
import type { Password } from '../core/password.js';
import { unwrap } from '../formats/wrapped.js';
import { isExactForAny } from '../legacy/exactness.js';
import type { OldHash } from './schemes.js';
import { type Context, hashAnew, wrapOld } from './steps.js';
import { isUnhashable, recompute, type Verifier } from './verify.js';

/** A sign-in that matched. `old` is what a scheme made of its password, if that is at hand. */
export interface SignIn {
  readonly password: Password;
  readonly stored: string;
  readonly old?: OldHash | undefined;
}

/** After relief it is not at hand: the old function ran in the first request. */
async function oldOf(
  verifier: Verifier,
  { password, stored, old }: SignIn,
): Promise<OldHash | undefined> {
  if (old) return old;
  const { wrapping } = unwrap(stored);
  if (wrapping) return recompute(verifier, wrapping, password, undefined);
  return verifier.policy.isForeign(stored) && stored
    ? verifier.schemes.recognize(stored)
    : undefined;
}

/** Whether a new hash of this password could take the place of `stored`, and lock nobody out. */
export async function isReplaceable(verifier: Verifier, signIn: SignIn): Promise<boolean> {
  const { password, stored } = signIn;
  const old = await oldOf(verifier, signIn);
  if (old) return verifier.schemes.isExact(old, password);
  return (
    !unwrap(stored).wrapping && (!verifier.policy.isForeign(stored) || isExactForAny(password))
  );
}

/** Undefined if `stored` is up to date, or is the best that can be had. */
export async function updated(
  verifier: Verifier,
  context: Context,
  signIn: SignIn,
): Promise<string | undefined> {
  const { policy, schemes } = verifier;
  const { password, stored } = signIn;
  if (!policy.needsRehash(stored)) return undefined;
  const old = await oldOf(verifier, signIn);
  try {
    if (await isReplaceable(verifier, { ...signIn, old })) {
      return await hashAnew(context, policy.normalized(password), policy.variant);
    }
  } catch (error) {
    if (!isUnhashable(error)) throw error;
  }

  // A wrapped hash takes just the passwords that the old one did.
  const { wrapping, inner } = unwrap(stored);
  if (!old || (wrapping && policy.isStrong(inner))) return undefined;
  await schemes.checkWrappable(old);
  return wrapOld(context, old, policy.variant);
}

// Decides what to store after a sign-in, so that no password that worked before stops working.
import type { Password } from '../core/password.js';
import { unwrap, type Wrapping } from '../formats/wrapped.js';
import { isExactForAny } from '../legacy/exactness.js';
import type { LegacyHash } from './schemes.js';
import { type Context, hashWithNewSalt, wrapLegacy } from './steps.js';
import { isUnhashable, recompute, type Verifier } from './verify.js';

/** A password that matched a stored hash. */
export interface SignIn {
  readonly password: Password;
  readonly stored: string;
}

/** The legacy function behind a hash. Its result is computed only if it is needed. */
interface LegacyLayer {
  readonly wrapping: Wrapping;
  hash(): Promise<LegacyHash | undefined>;
}

function legacyLayerOf(verifier: Verifier, { password, stored }: SignIn): LegacyLayer | undefined {
  const { wrapping } = unwrap(stored);
  if (wrapping) return { wrapping, hash: () => recompute(verifier, wrapping, password, undefined) };
  const legacyHash =
    stored && verifier.policy.isLegacy(stored) && verifier.schemes.recognize(stored);
  return legacyHash ? { wrapping: legacyHash, hash: async () => legacyHash } : undefined;
}

/** Whether a new hash of this password could take the place of `stored`, and lock nobody out. */
export async function isReplaceable(verifier: Verifier, signIn: SignIn): Promise<boolean> {
  const { password, stored } = signIn;
  const layer = legacyLayerOf(verifier, signIn);
  if (layer) return verifier.schemes.isExact(layer.wrapping, password, layer.hash);
  return !verifier.policy.isLegacy(stored) || isExactForAny(password);
}

/** Resolves to undefined if `stored` is up to date, or if nothing better is safe. */
export async function updated(
  verifier: Verifier,
  context: Context,
  signIn: SignIn,
  newPassword = signIn.password,
): Promise<string | undefined> {
  const { policy, schemes } = verifier;
  if (!policy.needsRehash(signIn.stored)) return undefined;
  try {
    if (await isReplaceable(verifier, signIn)) {
      return await hashWithNewSalt(context, policy.normalized(newPassword), policy.variant);
    }
  } catch (error) {
    if (!isUnhashable(error)) throw error;
  }

  // A wrapped hash accepts exactly the passwords that the legacy hash did.
  const { wrapping, inner } = unwrap(signIn.stored);
  if (wrapping && policy.isStrong(inner)) return undefined;
  const legacyHash = await legacyLayerOf(verifier, signIn)?.hash();
  if (!legacyHash) return undefined;
  await schemes.checkWrappable(legacyHash);
  return wrapLegacy(context, legacyHash, policy.variant);
}

// A key as the rest of the code holds it, from any of the forms that users have it in.
import type { Modulus } from '../engine/engine.js';
import { decodeParameters, isParameters } from '../formats/delegation.js';
import { decodeKey, type KeyFields, publicModulus } from '../formats/keys.js';
import { decodeEncoded, type Encoded } from '../formats/text.js';
import { oncePer } from '../support/cache.js';
import { MakwaError } from '../support/errors.js';
import { Factors } from './factors.js';
import { hasFactorBelow } from './primes.js';

/**
 * A modulus; a `MakwaPrivateKey` or a `MakwaDelegation`; or the encoding of a public key, a private
 * key or delegation parameters, as bytes or as Base64 or hex text.
 */
export type KeyInput = bigint | Encoded | { readonly modulus: bigint; readonly bits: number };

export interface Key {
  readonly modulus: Modulus;
  readonly generator?: bigint | undefined;
  readonly factors?: Factors | undefined;
}

/** The key behind each public object, out of reach of printing and of the public API. */
export const keysOfObjects = /* @__PURE__ */ new WeakMap<object, Key>();

export function createKey({ modulus, generator, primes }: KeyFields): Key {
  return { modulus, generator, factors: primes && new Factors(modulus, primes) };
}

/** The bytes of a key or parameters that another copy of the package made, so not in our maps. */
export function exportFromOtherCopy(input: unknown): Uint8Array | undefined {
  type FromOtherCopy = { modulus?: unknown; exportPrivate?(): Uint8Array; export?(): Uint8Array };
  const fromOtherCopy = input as FromOtherCopy | undefined;
  if (typeof fromOtherCopy?.modulus !== 'bigint') return undefined;
  return fromOtherCopy.exportPrivate?.() ?? fromOtherCopy.export?.();
}

export function loadKey(input: KeyInput | undefined): Key {
  if (typeof input === 'bigint') return { modulus: publicModulus(input) };
  const known = keysOfObjects.get(input as object);
  if (known) return known;

  const bytes = exportFromOtherCopy(input) ?? decodeEncoded('the key', input as Encoded);
  const key = createKey(isParameters(bytes) ? decodeParameters(bytes) : decodeKey(bytes));
  bytes.fill(0);
  return key;
}

export function requireFactors(key: Key, operation: string): Factors {
  if (key.factors) return key.factors;
  const message = `${operation} needs the private key, and this key is public`;
  throw new MakwaError('PRIVATE_KEY_REQUIRED', message);
}

/** A number drawn at random, as a damaged modulus is, has such a factor nine times in ten. */
export const hasSmallFactor = /* @__PURE__ */ oncePer(({ value }: Modulus) =>
  hasFactorBelow(value, 2 ** 16),
);

/** For whatever makes hashes or parameters. Hashes that are already stored must still verify. */
export function checkSound(key: Key): Key {
  if (!hasSmallFactor(key.modulus)) return key;
  throw new MakwaError(
    'INVALID_KEY',
    'the key is damaged: its modulus has a small factor, which lets a guesser skip the work ' +
      'factor. Restore it from a backup; previousKeys verifies what was stored under this one',
  );
}

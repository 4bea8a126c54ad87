// The specification's H_s: HMAC_DRBG, seeded with the message.
import { hmac } from '@noble/hashes/hmac.js';
import { sha256, sha512 } from '@noble/hashes/sha2.js';
import { checkChoice } from '../support/arguments.js';

/** The hash function that Makwa's KDF is built on. */
export type HashName = 'sha256' | 'sha512';

export const HASH_NAMES: readonly HashName[] = ['sha256', 'sha512'];
export const MAX_KDF_LENGTH = 2 ** 24;

export function checkHashName(name: unknown): HashName {
  return checkChoice('hash', name, HASH_NAMES);
}

/** Derives `length` bytes from the concatenated parts. */
export function kdf(name: HashName, length: number, ...parts: Uint8Array[]): Uint8Array {
  const hash = name === 'sha256' ? sha256 : sha512;
  const V = new Uint8Array(hash.outputLen).fill(1);
  const K = new Uint8Array(hash.outputLen);
  let keyed = hmac.create(hash, K);
  // Reusing a copy of the keyed HMAC state saves two hash blocks and an allocation for each output
  // block.
  const scratch = keyed.clone();
  const stepV = (): void => keyed._cloneInto(scratch).update(V).digestInto(V);

  for (const round of [0, 1]) {
    keyed.update(V).update(Uint8Array.of(round));
    for (const part of parts) keyed.update(part);
    keyed.digestInto(K);
    keyed = hmac.create(hash, K);
    stepV();
  }

  const output = new Uint8Array(length);
  for (let at = 0; at < length; at += V.length) {
    stepV();
    output.set(at + V.length > length ? V.subarray(0, length - at) : V, at);
  }
  keyed.destroy();
  K.fill(0);
  V.fill(0);
  return output;
}

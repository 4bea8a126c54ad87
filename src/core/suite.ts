// A suite is a key with a hash function. The first field of a stored string identifies its suite.
import { encodeBase64 } from '../formats/base64.js';
import {
  formatStored,
  MAX_FIELD_LENGTH,
  type MakwaOutput,
  MIN_POST_HASH_LENGTH,
  malformed,
  parseStored,
  type StoredHash,
} from '../formats/stored.js';
import { checkEncodable } from '../formats/work-factor.js';
import { checkBoolean, checkBytes, checkInteger } from '../support/arguments.js';
import { isBelow } from '../support/bytes.js';
import { oncePer } from '../support/cache.js';
import { MakwaError } from '../support/errors.js';
import { HASH_NAMES, type HashName, kdf } from './kdf.js';
import type { Key } from './key.js';

export interface Suite {
  readonly key: Key;
  readonly hash: HashName;
  readonly id: string;
}

export type Variant = Pick<MakwaOutput, 'preHash' | 'postHashLength' | 'workFactor'>;

export function createSuite(key: Key, hash: HashName): Suite {
  return { key, hash, id: encodeBase64(kdf(hash, 8, key.modulus.bytes)) };
}

/** Returns the key's SHA-256 suite and its SHA-512 suite. */
export const suitesOf = /* @__PURE__ */ oncePer((key: Key): readonly Suite[] =>
  HASH_NAMES.map((hash) => createSuite(key, hash)),
);

/** Throws unless a stored string can hold these settings. The function itself accepts more. */
export function checkStorable({ preHash, postHashLength, workFactor }: Variant): Variant {
  if (postHashLength !== 0) {
    checkInteger(
      'postHashLength, unless 0,',
      postHashLength,
      MIN_POST_HASH_LENGTH,
      MAX_FIELD_LENGTH,
    );
  }
  checkBoolean('preHash', preHash);
  return { preHash, postHashLength, workFactor: checkEncodable(workFactor) };
}

export function checkStorableSalt(salt: Uint8Array): void {
  checkInteger("the salt's length", checkBytes('salt', salt).length, 0, MAX_FIELD_LENGTH);
}

/** Describes what is wrong with an output that is not post-hashed, or returns undefined. */
function outputProblem({ modulus }: Key, output: Uint8Array): string | undefined {
  if (output.length !== modulus.length) {
    return `has ${output.length} bytes where this key gives ${modulus.length}`;
  }
  return isBelow(output, modulus.bytes) ? undefined : 'is not below the modulus';
}

export function checkFullOutput(key: Key, output: Uint8Array): Uint8Array {
  const problem = outputProblem(key, checkBytes('output', output));
  if (problem) throw new MakwaError('OUT_OF_RANGE', `the output ${problem}`);
  return output;
}

export function encodeStored(suite: Suite, hash: MakwaOutput): string {
  checkStorable(hash);
  checkStorableSalt(hash.salt);
  if (hash.postHashLength === 0) checkFullOutput(suite.key, hash.output);
  else if (checkBytes('output', hash.output).length !== hash.postHashLength) {
    throw new MakwaError('OUT_OF_RANGE', "the output's length is not postHashLength");
  }
  return formatStored(suite.id, hash);
}

/** Parses a string and finds the suite that made it. */
export function decodeStored(suites: readonly Suite[], stored: string): [StoredHash, Suite] {
  const hash = parseStored(stored);
  const suite = suites.find(({ id }) => id === hash.keyId);
  if (!suite) {
    const sibling = suites.flatMap(({ key }) => suitesOf(key)).find(({ id }) => id === hash.keyId);
    const cause = sibling
      ? `this key, but with ${sibling.hash}`
      : `another key: its identifier is ${hash.keyId}, and this key's is ${suites[0]!.id}`;
    throw new MakwaError('WRONG_KEY', `the stored hash was made with ${cause}`);
  }
  const problem = hash.postHashLength === 0 && outputProblem(suite.key, hash.output);
  if (problem) throw malformed(stored, `is cut or damaged: its output ${problem}`);
  return [hash, suite];
}

export function checkChangeable({ postHashLength }: Variant): void {
  if (postHashLength === 0) return;
  const message = 'the work factor of a post-hashed string cannot be changed without the password';
  throw new MakwaError('UNSUPPORTED_VARIANT', message);
}

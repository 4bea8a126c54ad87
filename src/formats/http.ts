// What the client and the helper both need of HTTP.
import { concatBytes } from '@noble/hashes/utils.js';
import { checkString } from '../support/arguments.js';
import { MakwaError } from '../support/errors.js';

export type HelperPath = '/v1/square' | '/v1/prove';

/** Validates a token here, because fetch() would quote a bad one in its error message. */
export function checkToken(token: unknown): string {
  if (/^[!-~]+$/.test(checkString('token', token))) return token as string;
  const message = 'the token must be printable ASCII without spaces or line ends, and not empty';
  throw new MakwaError('INVALID_ARGUMENT', message);
}

/**
 * The longest valid message: two numbers as long as the largest modulus, with room for headers and
 * leading zeros.
 */
export function maxMessageLength(keys: readonly { modulus: { length: number } }[]): number {
  return 2 * Math.max(...keys.map(({ modulus }) => modulus.length)) + 1024;
}

export type ReadChunk = () => Promise<{ value?: Uint8Array | undefined }> | undefined;

/**
 * Reads a whole body. Returns undefined as soon as it is longer than `limit`, and the caller must
 * then cancel the stream.
 */
export async function readBody(read: ReadChunk, limit: number): Promise<Uint8Array | undefined> {
  let body: Uint8Array = new Uint8Array(0);
  for (let next = await read(); next?.value; next = await read()) {
    if (body.length + next.value.length > limit) return undefined;
    body = concatBytes(body, next.value);
  }
  return body;
}

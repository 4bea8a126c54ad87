import { bytesToHex, hexToBytes, randomBytes } from '@noble/hashes/utils.js';

/** Where there is a Buffer, its codecs are fast from the first call, which a cold start needs. */
export const NodeBuffer = (globalThis as { Buffer?: typeof Buffer }).Buffer;

/** Reads big-endian bytes. Like everything on BigInt, its time depends on the value. */
export function toBigInt(bytes: Uint8Array): bigint {
  const view = NodeBuffer?.from(bytes.buffer, bytes.byteOffset, bytes.length);
  return BigInt(`0x0${view?.toString('hex') ?? bytesToHex(bytes)}`);
}

/** Writes big-endian bytes: exactly `length` of them, or as few as the value needs. */
export function toBytes(value: bigint, length?: number): Uint8Array {
  const hex = value.toString(16);
  const size = length ?? Math.ceil(hex.length / 2);
  if (!NodeBuffer) return hexToBytes(hex.padStart(2 * size, '0'));
  const bytes = new Uint8Array(size);
  NodeBuffer.from(bytes.buffer).write(hex.padStart(2 * size, '0'), 'hex');
  return bytes;
}

export function padStart(bytes: Uint8Array, length: number): Uint8Array {
  const padded = new Uint8Array(length);
  padded.set(bytes, length - bytes.length);
  return padded;
}

/** Takes the same time wherever two arrays of one length differ. */
export function equalBytes(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false;
  let difference = 0;
  for (let i = 0; i < a.length; i++) difference |= a[i]! ^ b[i]!;
  return difference === 0;
}

/** Compares big-endian numbers of one length, in constant time. */
export function isBelow(a: Uint8Array, b: Uint8Array): boolean {
  let borrow = 0;
  for (let i = a.length - 1; i >= 0; i--) borrow = (a[i]! - b[i]! - borrow) >>> 31;
  return borrow === 1;
}

/** A number from 0 to `limit` − 1, from the CSPRNG. 128 surplus bits make the bias negligible. */
export function randomBelow(limit: bigint): bigint {
  return toBigInt(randomBytes(Math.ceil(limit.toString(16).length / 2) + 16)) % limit;
}

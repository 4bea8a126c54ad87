import { randomBytes } from '@noble/hashes/utils.js';

/**
 * We use Buffer's codecs where they exist, because they are fast even before the code is optimized.
 */
export const NodeBuffer = (globalThis as { Buffer?: typeof Buffer }).Buffer;

// We do not use the library's hex codec, because a page would download it twice: once more in its
// worker.
const HEX = /* @__PURE__ */ Array.from({ length: 256 }, (_, i) => i.toString(16).padStart(2, '0'));

/** The codes of 0 to 9 and of a to f are 48 to 57 and 97 to 102, which leave 9 to 24 modulo 39. */
const digitAt = (hex: string, i: number): number => (hex.charCodeAt(i) % 39) - 9;

/** Reads big-endian bytes. Like everything on BigInt, its time depends on the value. */
export function toBigInt(bytes: Uint8Array): bigint {
  const view = NodeBuffer?.from(bytes.buffer, bytes.byteOffset, bytes.length);
  return BigInt(`0x0${view?.toString('hex') ?? bytes.reduce((hex, byte) => hex + HEX[byte], '')}`);
}

/** Writes big-endian bytes: exactly `length` of them, or as few as the value needs. */
export function toBytes(value: bigint, length?: number): Uint8Array {
  const digits = value.toString(16);
  const bytes = new Uint8Array(length ?? Math.ceil(digits.length / 2));
  const hex = digits.padStart(2 * bytes.length, '0');
  if (NodeBuffer) NodeBuffer.from(bytes.buffer).write(hex, 'hex');
  else for (let i = 0; i < hex.length; i++) bytes[i >> 1] = 16 * bytes[i >> 1]! + digitAt(hex, i);
  return bytes;
}

/**
 * Wraps an ArrayBuffer in a Uint8Array. It tests the tag, because `instanceof` fails across realms,
 * as under Jest.
 */
export function viewIfBuffer<T>(value: T | ArrayBuffer): T | Uint8Array {
  const isBuffer = Object.prototype.toString.call(value) === '[object ArrayBuffer]';
  return isBuffer ? new Uint8Array(value as ArrayBuffer) : (value as T);
}

/** Tests the tag, because under Jest's jsdom a Buffer is not an instance of our Uint8Array. */
export function isBytes(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === 'Uint8Array';
}

/** Returns the same bytes as a Uint8Array of this realm, because @noble/hashes accepts no other. */
export function ownView(bytes: Uint8Array): Uint8Array {
  return bytes instanceof Uint8Array ? bytes : new Uint8Array(bytes);
}

export function padStart(bytes: Uint8Array, length: number): Uint8Array {
  const padded = new Uint8Array(length);
  padded.set(bytes, length - bytes.length);
  return padded;
}

/** Compares in constant time, if the two arrays have the same length. */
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

let encoder: TextEncoder | undefined;

/** Encodes a lone surrogate as U+FFFD. */
export function utf8(text: string): Uint8Array {
  encoder ??= new TextEncoder();
  return encoder.encode(text);
}

// Java's byte[], ByteBuffer and ranges, as views of the caller's memory.
import { checkInteger, wrongType } from '../support/arguments.js';
import { MakwaError } from '../support/errors.js';

/**
 * Input bytes: any typed array, `DataView` or `ArrayBuffer`, or numbers from −128 to 255, so that
 * Java's signed bytes work.
 */
export type Bytes = ArrayBufferView | ArrayBuffer | readonly number[];

function checkByte(value: unknown): number {
  return checkInteger('a byte', value, -128, 255);
}

function writable(name: string, value: unknown): Uint8Array {
  if (value instanceof ArrayBuffer) return new Uint8Array(value);
  if (!ArrayBuffer.isView(value)) throw wrongType(name, 'a typed array or another view', value);
  return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
}

/** @internal */
export function readable(name: string, value: unknown): Uint8Array {
  return Array.isArray(value) ? Uint8Array.from(value, checkByte) : writable(name, value);
}

/** @internal */
export function range(input: unknown, offset: unknown, length: unknown): Uint8Array {
  const bytes = readable('input', input);
  const start = checkInteger('offset', offset, 0, bytes.length);
  return bytes.subarray(start, start + checkInteger('length', length, 0, bytes.length - start));
}

/**
 * Returns the bytes that any overload of `update` was given.
 * @internal
 */
export function updateInput(input: unknown, offset?: number, length?: number): Uint8Array {
  if (offset !== undefined || length !== undefined) return range(input, offset, length);
  return typeof input === 'number' ? Uint8Array.of(checkByte(input)) : readable('input', input);
}

/**
 * Returns the part of the output that a result of `needed` bytes will fill. Call it before
 * runLoop, so that an error leaves the state unchanged.
 * @internal
 */
export function destination(
  output: unknown,
  offset: unknown,
  needed: number,
  allowed = needed,
): Uint8Array {
  const bytes = writable('output', output);
  const room = bytes.subarray(checkInteger('offset', offset, 0, bytes.length));
  if (allowed >= needed && room.length >= allowed) return room;
  const has = Math.min(allowed, room.length);
  const message = `the output has room for ${has} bytes, and needs ${Math.max(allowed, needed)}`;
  throw new MakwaError('SHORT_BUFFER', message);
}

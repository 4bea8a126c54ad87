// Standard Base64 without padding, as stored strings use it.
import { NodeBuffer } from '../support/bytes.js';

export function encodeBase64(bytes: Uint8Array): string {
  const padded =
    NodeBuffer?.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('base64') ??
    btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(''));
  return padded.slice(0, Math.ceil((4 * bytes.length) / 3));
}

/**
 * Decodes Base64 strictly. Returns undefined for any text that {@link encodeBase64} would not
 * produce.
 */
export function decodeBase64(text: string): Uint8Array | undefined {
  const bytes = new Uint8Array(Math.floor((3 * text.length) / 4));
  if (NodeBuffer) {
    NodeBuffer.from(bytes.buffer).write(text, 'base64');
    return encodeBase64(bytes) === text ? bytes : undefined;
  }
  try {
    const binary = atob(text);
    for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
    return btoa(binary).slice(0, Math.ceil((4 * binary.length) / 3)) === text ? bytes : undefined;
  } catch {
    return undefined;
  }
}

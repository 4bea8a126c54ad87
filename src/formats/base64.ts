// Standard Base64 without padding, as stored strings use it.

export function encodeBase64(bytes: Uint8Array): string {
  let binary = '';
  for (const byte of bytes) binary += String.fromCharCode(byte);
  return btoa(binary).replace(/=+$/, '');
}

/** Takes only the one text that {@link encodeBase64} gives for the result; otherwise undefined. */
export function decodeBase64(text: string): Uint8Array | undefined {
  let binary: string;
  try {
    binary = atob(text);
  } catch {
    return undefined;
  }
  // atob() also takes whitespace, padding, and stray bits in the last character.
  const tail = btoa(binary.slice(binary.length - (binary.length % 3))).replace(/=+$/, '');
  if (text.length !== Math.ceil((4 * binary.length) / 3) || !text.endsWith(tail)) return undefined;
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return bytes;
}

// Encodes bytes as ASCII that gzips almost as well as the bytes do, unlike hex or Base64. A byte
// below 86, as most in WebAssembly are, is one character. A larger byte gets a mark before it.
const BASE = 86;
const FIRST = 40;
const MARKS = ['', '!', '#'];

export function packText(bytes: Uint8Array): string {
  const encoded = (byte: number): string =>
    MARKS[Math.floor(byte / BASE)] + String.fromCharCode(FIRST + (byte % BASE));
  return Array.from(bytes, encoded).join('');
}

export function unpackText(text: string): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(text.length);
  let length = 0;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code < FIRST) bytes[length] = BASE * MARKS.indexOf(text[i]!);
    else bytes[length++]! += code - FIRST;
  }
  return bytes.subarray(0, length);
}

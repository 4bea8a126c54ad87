// Bytes as ASCII that gzips almost as well as they do, which hex and Base64 do not. A small byte, as
// most in WebAssembly are, is one character; any other has a mark before it that says which third.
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

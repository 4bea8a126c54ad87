// Tracks the lengths that some formats write before a value. A hash inside such a value must keep
// its length.
import { anyOf } from './match.js';

const RECORDED = anyOf(
  [
    /[sS]:(\d{2,10}):"/, // PHP's serialize
    /(?<![\d"])(\d{2,10}):[{["]/, // PHP's custom objects, netstrings and bencode
    /(?:^\$|^data |content-length: )(\d{2,10})\n\n?/, // Redis, git fast-import, HTTP, Subversion
  ],
  'gim',
);
// biome-ignore lint/suspicious/noControlCharactersInRegex: a binary length shows as one
const CONTROL = /[\x01-\x08\x0e-\x19]/;
/** How many bytes we assume that a binary length, as in MessagePack, may cover. */
const BINARY_REACH = 65536;
const LONGEST_MARKER = 128;

/**
 * Shrinks text so that it is no longer than the original value was, however that was escaped or
 * transcoded since.
 */
function shrunk(text: string): string {
  return text
    .replace(/[\0\r\x80-\xff]/g, '')
    .replace(/%(?:25)*([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)))
    .replace(
      /&(?:amp;)*(?:(quot|#0*34|#x22)|#?\w+);|\\{1,8}(?:u(?:(0022)|\w{4})|[0-7]{3})/gi,
      (_, a, b) => (a || b ? '"' : '?'),
    )
    .replace(/\\|\n[ \t]|=\n|(["'])(?=\1)/g, '');
}

export class RecordedLengths {
  /** How much of the coming text is inside a value whose length is recorded. */
  #covered = 0;
  /** The end of the text so far, where a marker may have begun. */
  #tail = '';

  /** Call this when a value ends, because no length inside it covers the next value. */
  reset(): void {
    this.#covered = 0;
    this.#tail = '';
  }

  /** Takes the next bytes of the stream that are not a hash. */
  read(bytes: string): void {
    const text = this.#tail + bytes;
    const plain = shrunk(text);
    if (this.#covered > 0) this.#covered -= plain.length - shrunk(this.#tail).length;
    for (const found of plain.matchAll(RECORDED)) {
      const length = Number(found[1] ?? found[2] ?? found[3]);
      this.#covered = Math.max(
        this.#covered,
        found.index + found[0].length + length - plain.length,
      );
    }
    if (CONTROL.test(bytes) && !text.includes('\0')) this.#covered = BINARY_REACH;
    this.#tail = text.slice(-LONGEST_MARKER);
  }

  /**
   * Takes the next hash, of at least `length` characters. Returns whether a recorded length covers
   * it.
   */
  covers(length: number): boolean {
    const isCovered = this.#covered >= length;
    this.#covered -= length;
    this.#tail = '';
    return isCovered;
  }
}

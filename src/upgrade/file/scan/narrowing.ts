/**
 * Converts a stream to ASCII. In a stream that starts with UTF-16's byte-order mark, each non-ASCII
 * character becomes `?`.
 */
export class Narrowing {
  #encoding: 'narrow' | 'little' | 'big' | undefined;
  #oddByte = '';

  read(bytes: string): string {
    this.#encoding ??= bytes.startsWith('\xff\xfe')
      ? 'little'
      : bytes.startsWith('\xfe\xff')
        ? 'big'
        : 'narrow';
    const narrow = this.peek(bytes);
    if (this.#encoding !== 'narrow')
      this.#oddByte = (this.#oddByte + bytes).length % 2 ? bytes.at(-1)! : '';
    return narrow;
  }

  /** What `read` would give after it had passed over `skipped` bytes. */
  peek(bytes: string, skipped = 0): string {
    if (this.#encoding === undefined || this.#encoding === 'narrow') return bytes.slice(skipped);
    const all = this.#oddByte + bytes;
    const start = skipped && (this.#oddByte.length + skipped + 1) & ~1;
    const units = Buffer.from(all.slice(start, all.length & ~1), 'latin1');
    const text = (this.#encoding === 'big' ? units.swap16() : units).toString('utf16le');
    return text.replace('\ufeff', '').replace(/[\u0080-\uffff]/g, '?');
  }
}

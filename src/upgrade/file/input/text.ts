// Tells text, in any code page or in UTF-16, from binary data.

// biome-ignore lint/suspicious/noControlCharactersInRegex: those that no table uses as separators
const STRANGE = /[\x02-\x08\x0e-\x19]/g;
// biome-ignore lint/suspicious/noControlCharactersInRegex: as above
const NO_CHARACTER = /[\0\x02-\x08\x0e-\x19]|\p{Surrogate}/u;
const WIDE_ASCII = /(?:[\t-~]\0){4}/;
const SQL_START = /^(?:-- |\/\*|(?:CREATE|DROP) TABLE |LOCK TABLES |(?:INSERT|REPLACE) )/;
/** In random data, 8% of the bytes are control characters that text does not use. */
const MAX_STRANGE_SHARE = 0.03;

/** Tries both byte orders and both offsets, because UTF-16 may have been appended to other text. */
function isUtf16(bytes: string): boolean {
  return [0, 1].some((skipped) => {
    const units = Buffer.from(
      bytes.slice(skipped, skipped + ((bytes.length - skipped) & ~1)),
      'latin1',
    );
    // A block may cut a surrogate pair at either end.
    const isText = (): boolean => !NO_CHARACTER.test(units.toString('utf16le').slice(1, -1));
    return isText() || (units.swap16() && isText());
  });
}

export class TextCheck {
  #isWide = false;
  #isFirst = true;

  /** Whether the stream is still text after these bytes. */
  accepts(bytes: string): boolean {
    const isFirst = this.#isFirst;
    this.#isFirst = false;
    if (isFirst) this.#isWide = /^(?:\xff\xfe|\xfe\xff)/.test(bytes);

    const zero = bytes.indexOf('\0');
    if (zero < 0) {
      // After its start, a mysqldump may hold a blob's raw bytes, with only the zeros escaped.
      const head = isFirst && !this.#isWide && !SQL_START.test(bytes) ? bytes.slice(0, 512) : '';
      return (head.match(STRANGE)?.length ?? 0) <= MAX_STRANGE_SHARE * head.length;
    }
    this.#isWide ||= WIDE_ASCII.test(bytes);
    const zeros = bytes.slice(Math.max(0, zero - 3), bytes.lastIndexOf('\0') + 4);
    return this.#isWide && !zeros.includes('\0\0\0') && isUtf16(zeros);
  }
}

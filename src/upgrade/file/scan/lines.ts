/**
 * How ASCII lies in the bytes: as itself, or as UTF-16 with its byte at an even or an odd offset.
 */
export type Layout = 'narrow' | 'even' | 'odd';

/**
 * Counts lines in a stream of unknown encoding, under each layout at once. Line feeds and carriage
 * returns are counted apart, and the larger count wins, which serves LF, CRLF and CR alike.
 */
export class LineCounter {
  readonly #counts = { '\n': { narrow: 0, even: 0, odd: 0 }, '\r': { narrow: 0, even: 0, odd: 0 } };

  /** Counts `text` from `start` to `end`. It must begin at an even offset of the stream. */
  count(text: string, start: number, end: number): void {
    const span = text.slice(start, end);
    for (const ending of ['\n', '\r'] as const) {
      const counts = this.#counts[ending];
      for (let i = span.indexOf(ending); i >= 0; i = span.indexOf(ending, i + 1)) {
        const at = start + i;
        counts.narrow++;
        if (at % 2 === 0) counts.even += Number(text[at + 1] === '\0');
        else counts.odd += Number(text[at - 1] === '\0');
      }
    }
  }

  line(layout: Layout): number {
    return 1 + Math.max(this.#counts['\n'][layout], this.#counts['\r'][layout]);
  }
}

// Cuts a stream into hashes and the bytes between them, in flat memory.
import { KEY_ID_LENGTH } from '../../../formats/stored.js';
import { RecordedLengths } from './lengths.js';
import { LineCounter } from './lines.js';
import type { Match, Search } from './match.js';
import { inAnySpelling } from './search.js';

export interface Found {
  /** The hash, or what is left of it, without escapes and in plain ASCII. */
  readonly stored: string;
  readonly line: number;
  /** False if its replacement could break what is round it, such as a recorded length. */
  readonly isReplaceable: boolean;
  /** The same for a replacement of another length. */
  readonly canGrow: boolean;
  /** The piece's bytes for `replacement`, spelt as these were. */
  respell(replacement: string): string;
}

/** The pieces of a stream, joined, are that stream. */
export interface Piece {
  readonly bytes: string;
  readonly found?: Found;
}

export interface Quarry {
  /** Finds hashes in plain text. */
  readonly search: Search;
  /** Higher for a reading that is more likely the true one. */
  rank(stored: string): number;
}

/** More than the start of a hash can take, under all its spellings at once. */
const MARGIN = 4096;

export class Scanner {
  readonly #quarry: Quarry;
  readonly #search: Search;
  readonly #lines = new LineCounter();
  readonly #lengths = new RecordedLengths();
  /** Bytes already given out, kept for looking back at; then, from `#start`, those held over. */
  #text = '';
  #start = 0;
  /** How the hashes so far have spelt a plus sign. */
  readonly #seen = { percent: false, bare: false };

  constructor(quarry: Quarry) {
    this.#quarry = quarry;
    this.#search = inAnySpelling(quarry.search);
  }

  /**
   * The pieces that `block` completes. Without a block the stream has ended, and all is given.
   * In a binary stream every length counts as recorded.
   */
  scan(block: string | undefined, isBinary = false): Piece[] {
    this.#text += block ?? '';
    const text = this.#text;
    let settled = block === undefined ? text.length : text.length - MARGIN;
    const pieces: Piece[] = [];

    const readings = this.#search(text).sort((a, b) => a.start - b.start);
    for (let i = 0, next = 0; i < readings.length; i = next) {
      const { start } = readings[i]!;
      while (readings[next] && readings[next]!.start === start) next++;
      if (start < this.#start) continue;
      const rivals = readings.slice(i, next);
      if (rivals.some(({ end }) => end > settled)) {
        settled = Math.min(settled, start); // It may go on in the next block.
        break;
      }
      const match = this.#best(rivals);
      // Only a damaged reading can run into the next hash, and it is copied as it is.
      const end = Math.min(match.end, this.#nextRival(readings, next, match));
      this.#passOver(start, pieces);
      pieces.push({ bytes: text.slice(start, end), found: this.#found(match, end, isBinary) });
      this.#advance(end);
    }

    this.#passOver(settled, pieces);
    const dropped = Math.max(0, this.#start - MARGIN) & ~1; // UTF-16 is told by even and odd.
    this.#text = text.slice(dropped);
    this.#start -= dropped;
    return pieces;
  }

  #best(rivals: readonly Match[]): Match {
    const rank = ({ stored }: Match): number => this.#quarry.rank(stored);
    return rivals.reduce((best, rival) =>
      rival.stored !== best.stored && rank(rival) > rank(best) ? rival : best,
    );
  }

  /** Where the first later reading starts that is better than `match`, and lies inside it. */
  #nextRival(readings: readonly Match[], from: number, match: Match): number {
    for (let i = from; readings[i] && readings[i]!.start < match.end; i++) {
      if (this.#best([match, readings[i]!]) !== match) return readings[i]!.start;
    }
    return match.end;
  }

  #found(match: Match, end: number, isBinary: boolean): Found {
    const { stored, escapes, room, isWide, start } = match;
    const isCovered = this.#lengths.covers(stored.length - KEY_ID_LENGTH) || isBinary;
    const line = this.#lines.line(!isWide ? 'narrow' : start % 2 ? 'odd' : 'even');

    // A rare hash has no sign to escape, and so does not show whether it lies in a URL.
    const seen = this.#seen;
    const isSilent = !escapes && room === 'any length' && !/[+/$]/.test(stored);
    seen.percent ||= escapes === 'percent';
    seen.bare ||= escapes !== 'percent' && stored.includes('+');
    const isInUrl = isSilent && seen.percent;
    const isUnknown = isInUrl && seen.bare;

    const stretches = escapes !== undefined || isInUrl;
    return {
      stored,
      line,
      isReplaceable:
        room !== 'none' && end === match.end && !(stretches && isCovered) && !isUnknown,
      canGrow: room === 'any length' && end === match.end && !isCovered,
      respell: (replacement) => match.rewrite(isInUrl ? inUrl(replacement) : replacement),
    };
  }

  #passOver(end: number, pieces: Piece[]): void {
    if (end <= this.#start) return;
    const bytes = this.#text.slice(this.#start, end);
    this.#lengths.read(bytes);
    pieces.push({ bytes });
    this.#advance(end);
  }

  #advance(end: number): void {
    this.#lines.count(this.#text, this.#start, end);
    this.#start = end;
  }
}

const inUrl = (text: string): string => text.replaceAll('+', '%2B').replaceAll('/', '%2F');

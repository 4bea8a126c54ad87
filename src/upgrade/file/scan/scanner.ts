// Splits a stream into hashes and the bytes between them, in constant memory.
import { KEY_ID_LENGTH } from '../../../formats/stored.js';
import { type Assessment, assess, isWeak } from '../../assessment.js';
import type { Target } from '../../target.js';
import { legacyHashes } from './legacy-hashes.js';
import { RecordedLengths } from './lengths.js';
import { LineCounter } from './lines.js';
import { makwaStrings } from './makwa-strings.js';
import type { Match, Search } from './match.js';
import { Narrowing } from './narrowing.js';
import { findQuotedPrintable, folded } from './quoted-printable.js';
import { inAnyEncoding } from './search.js';
import { type Misfit, SqlDump } from './sql-dump.js';
import { hasUsualLength, standingOf } from './surroundings.js';

export interface Found {
  /** The hash, or what is left of it, without escapes and in plain ASCII. */
  readonly stored: string;
  /**
   * What the upgrade should do. It is `notReplaceable` if a replacement could break the surrounding
   * data.
   */
  readonly assessment: Assessment;
  readonly line: number;
  /** The table that the hash is in, if the stream is an SQL dump. */
  readonly table: string | undefined;
  readonly misfit: Misfit | undefined;
  /** Returns the piece's new bytes, with `replacement` in the same encodings as the original. */
  encodeAsFound(replacement: string): string;
}

/** The pieces of a stream, joined, are that stream. */
export interface Piece {
  readonly bytes: string;
  readonly found?: Found;
}

/** Longer than the start of any hash, even inside all its encodings at once. */
const MARGIN = 4096;

export class Scanner {
  readonly #target: Target;
  readonly #search: Search;
  readonly #lines = new LineCounter();
  readonly #lengths = new RecordedLengths();
  readonly #narrowing = new Narrowing();
  readonly #dump = new SqlDump();
  /** A cache for the current block, in which one hash may be matched in several ways. */
  readonly #assessments = new Map<string, Assessment>();
  /**
   * Before `#start`, bytes already returned, kept as context. From `#start`, bytes held over for
   * the next block.
   */
  #text = '';
  #start = 0;
  /** How the hashes so far have encoded a plus sign. */
  readonly #seen = { percent: false, bare: false };

  constructor(target: Target) {
    const ours = makwaStrings(target.suites.map(({ id }) => id));
    this.#target = target;
    this.#search = inAnyEncoding((text) => [...ours(text), ...legacyHashes(text)].sort(byStart));
  }

  /**
   * Returns the pieces that `block` completes. Pass undefined at the end of the stream to get the
   * rest. In a binary stream, we assume that every length is recorded.
   */
  scan(block: string | undefined, isBinary = false): Piece[] {
    this.#text += block ?? '';
    const text = this.#text;
    let settled = block === undefined ? text.length : text.length - MARGIN;
    const pieces: Piece[] = [];

    const readings = this.#search(text).sort(byStart);
    const isProven = readings.some((one) => one.isQuotedPrintable && this.#rank(one) > 1);
    const isQuotedPrintable = findQuotedPrintable(text, isProven);
    for (let i = 0, next = 0; i < readings.length; i = next) {
      const { start } = readings[i]!;
      while (readings[next] && readings[next]!.start === start) next++;
      if (start < this.#start) continue;
      const rivals = readings.slice(i, next);
      if (rivals.some(({ end }) => end > settled)) {
        settled = Math.min(settled, start); // This hash may continue in the next block.
        break;
      }
      const match = this.#best(rivals);
      // Only a damaged match can overlap the next hash, and a damaged match is copied unchanged.
      const end = Math.min(match.end, this.#nextRival(readings, next, match));
      this.#passOver(start, pieces);
      const found = this.#found(end < match.end ? { ...match, room: 'none' } : match, isBinary);
      const mustFold = found.assessment.outcome === 'wrapped' && isQuotedPrintable(match);
      const bytes = text.slice(start, end);
      pieces.push({ bytes, found: mustFold ? folding(found, text) : found });
      this.#dump.readHash(this.#narrowing.read(bytes));
      this.#advance(end);
    }

    this.#passOver(settled, pieces);
    const dropped = Math.max(0, this.#start - MARGIN) & ~1; // We drop an even number of bytes, because detecting UTF-16 depends on even and odd offsets.
    this.#text = text.slice(dropped);
    this.#start -= dropped;
    this.#assessments.clear();
    return pieces;
  }

  #assess(stored: string): Assessment {
    if (!this.#assessments.has(stored)) {
      const assessment = assess(this.#target, stored);
      this.#assessments.set(
        stored,
        assessment.outcome === 'unknown' ? { outcome: 'damaged' } : assessment,
      );
    }
    return this.#assessments.get(stored)!;
  }

  /** Ranks the matches for one position. A higher rank is more likely to be the real hash. */
  #rank({ stored }: Match): number {
    const { outcome, isUnwanted } = this.#assess(stored);
    if (outcome === 'otherKey') return 1;
    if (outcome === 'damaged' && !isUnwanted) return 0;
    // A line fold may cut a digest to a shorter length that is also valid, so the longer match
    // wins.
    return hasUsualLength(stored) ? 2 + stored.length : 2;
  }

  #best(rivals: readonly Match[]): Match {
    return rivals.reduce((best, rival) => {
      // A soft line break and `=3D` both start as Base64's padding does.
      if (rival.stored === best.stored)
        return rival.isQuotedPrintable && rival.end > best.end ? rival : best;
      return this.#rank(rival) > this.#rank(best) ? rival : best;
    });
  }

  /** Returns where the first better match inside `match` starts. */
  #nextRival(readings: readonly Match[], from: number, match: Match): number {
    for (let i = from; readings[i] && readings[i]!.start < match.end; i++) {
      if (this.#best([match, readings[i]!]) !== match) return readings[i]!.start;
    }
    return match.end;
  }

  #found(match: Match, isBinary: boolean): Found {
    const { stored, escapes, room, isWide, start } = match;
    const isCovered = this.#lengths.covers(stored.length - KEY_ID_LENGTH) || isBinary;
    const line = this.#lines.line(!isWide ? 'narrow' : start % 2 ? 'odd' : 'even');

    // A hash with nothing to escape does not show whether it is in a URL, so we go by the earlier
    // hashes.
    const seen = this.#seen;
    const isSilent = !escapes && room === 'any length' && !/[+/$]/.test(stored);
    seen.percent ||= escapes === 'percent';
    seen.bare ||= escapes !== 'percent' && stored.includes('+');
    const isInUrl = isSilent && seen.percent;
    const isUnknown = isInUrl && seen.bare;

    let assessment = this.#assess(stored);
    let misfit: Misfit | undefined;
    const stretches = escapes !== undefined || isInUrl;
    let fits = room !== 'none' && !(stretches && isCovered) && !isUnknown;
    if (assessment.outcome === 'wrapped') {
      const standing = this.#standingOf(match);
      fits &&= room === 'any length' && !isCovered && standing === 'whole';
      if (fits) misfit = this.#grow(match, assessment.length);
      if (standing === 'locked') assessment = { outcome: 'locked' };
    }
    if (isWeak(assessment) && (!fits || misfit)) assessment = { outcome: 'notReplaceable' };
    return {
      stored,
      assessment,
      line,
      table: this.#dump.table,
      misfit,
      encodeAsFound: (replacement) => match.rewrite(isInUrl ? inUrl(replacement) : replacement),
    };
  }

  #standingOf(match: Match): ReturnType<typeof standingOf> {
    if (!match.isWholeValue) return standingOf(this.#text, match);
    return hasUsualLength(match.stored) ? 'whole' : 'doubtful';
  }

  #grow({ start, end, stored }: Match, length: number): Misfit | undefined {
    const after = (): string =>
      this.#narrowing.peek(this.#text.slice(start, end + MARGIN), end - start);
    return this.#dump.grow(stored.length, length, after);
  }

  #passOver(end: number, pieces: Piece[]): void {
    if (end <= this.#start) return;
    const bytes = this.#text.slice(this.#start, end);
    const lastValue = this.#dump.read(this.#narrowing.read(bytes));
    if (lastValue !== undefined) this.#lengths.reset();
    this.#lengths.read(lastValue ?? bytes);
    pieces.push({ bytes });
    this.#advance(end);
  }

  #advance(end: number): void {
    this.#lines.count(this.#text, this.#start, end);
    this.#start = end;
  }
}

const inUrl = (text: string): string => text.replaceAll('+', '%2B').replaceAll('/', '%2F');

const byStart = (a: Match, b: Match): number => a.start - b.start;

function folding(found: Found, text: string): Found {
  const lineEnd = text.includes('\r\n') ? '\r\n' : '\n';
  return {
    ...found,
    encodeAsFound: (replacement) => folded(found.encodeAsFound(replacement), lineEnd),
  };
}

// A line of quoted-printable has at most 76 characters, so a hash that grows there must be folded.
import type { Match } from './match.js';

const MAX_LINE = 76;
/** Matches a part's encoding header, or the start of another part or message. */
const MARKER = /^(?:content-transfer-encoding: *(\S+)|--\S|From )/gim;

/**
 * Returns a test of whether a match is in quoted-printable. Folding any other hash would ruin it,
 * so this requires a header, or `isProven`: a nearby hash that decodes only as quoted-printable.
 */
export function findQuotedPrintable(text: string, isProven: boolean): (match: Match) => boolean {
  const hasHeader = /^content-transfer-encoding: *quoted-printable/im.test(text);
  if (!hasHeader && !isProven) return () => false;
  const markers = [...text.matchAll(MARKER)];
  return ({ start, isQuotedPrintable }) => {
    if (isQuotedPrintable) return true;
    const line = text
      .slice(text.lastIndexOf('\n', start) + 1, start + MAX_LINE + 2)
      .split(/\r?\n/)[0]!;
    const marker = markers.findLast(({ index }) => index < start);
    return (
      line.length <= MAX_LINE && (marker ? /^quoted-printable$/i.test(marker[1] ?? '') : isProven)
    );
  };
}

/**
 * Folds a hash onto lines of its own, so that the lines before and after it can only get shorter.
 */
export function folded(bytes: string, lineEnd: string): string {
  const lines = bytes.replace(/=\r?\n/g, '').match(/(?:=\w\w|.){1,64}/g)!;
  return ['', ...lines, ''].join(`=${lineEnd}`);
}

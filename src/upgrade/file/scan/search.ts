// The order in which encodings may nest, outermost first.
import { base64, hex, numberLists, wide } from './encodings.js';
import { escapes, folds, lineBreaks } from './escapes.js';
import { alsoBeneath, beneath, type Layer, type Match, type Search, shifted } from './match.js';

/** We decode at most three nested blobs, such as hex of Base64 of hex. */
const MAX_DEPTH = 3;
const MIN_GAP = 43;

const blobs: Layer = (text) => [hex, numberLists, base64].flatMap((layer) => layer(text));

/** Most of what a wrong alignment decodes is noise, which this skips quickly. */
const readable: Layer = (text) =>
  [...text.matchAll(/[\0\t-\r -~]{32,}/g)].map((run) => {
    const start = run.index - (run.index % 2);
    const end = Math.min(text.length, run.index + run[0].length + 1);
    return { text: text.slice(start, end), lift: (match) => shifted(match, start) };
  });

/** Only the words that hold an escape are searched again, which spares a whole second pass. */
const escapedWords: Layer = (text) =>
  /[\\%&]/.test(text)
    ? [...text.matchAll(/[!#-&*-~]{32,}/g)].flatMap(({ 0: word, index }) =>
        escapes(word).map((view) => ({
          text: view.text,
          lift: (match: Match) => shifted(view.lift(match), index),
        })),
      )
    : [];

/** A hash is itself a run of Base64, so blobs are looked for only between those found. */
function withBlobs(plain: Search, inBlob: Search): Search {
  const inGap = alsoBeneath(lineBreaks, beneath(blobs, beneath(readable, inBlob)));
  return (text) => {
    const matches = plain(text);
    const hidden: Match[][] = [];
    for (let i = 0, from = 0; i <= matches.length; from = matches[i++]?.end ?? 0) {
      const gap = text.slice(from, matches[i]?.start);
      if (gap.length >= MIN_GAP) hidden.push(inGap(gap).map((match) => shifted(match, from)));
    }
    return matches.concat(hidden.flat());
  };
}

/** Finds every possible match of every hash in a text. Matches with fewer encodings come first. */
export function inAnyEncoding(plain: Search, depth = MAX_DEPTH): Search {
  const bare = depth === 0 ? plain : withBlobs(plain, inAnyEncoding(plain, depth - 1));
  // Escapes are decoded twice, for JSON in a URL and for text that was encoded twice by mistake.
  const escaped = alsoBeneath(escapedWords, bare, alsoBeneath(escapes, bare));
  return alsoBeneath(wide, alsoBeneath(folds, escaped));
}

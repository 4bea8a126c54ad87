// Bytes are held as Latin-1 text, one character each, so that regular expressions can search them
// without loss. A hash may be inside several encodings at once, such as Base64 in folded lines.
// Each encoding is a layer, which decodes text and maps the matches in it back to the source.

export interface Match {
  /** The span to replace. For a Makwa string it starts after the key's identifier. */
  readonly start: number;
  readonly end: number;
  /** The hash, or what is left of it, in plain ASCII. */
  readonly stored: string;
  /** What may replace the hash without breaking the data around it. */
  readonly room: 'any length' | 'same length' | 'none';
  /**
   * The kind of escapes in it, if any. With escapes, a new hash of the same length may need more or
   * fewer bytes.
   */
  readonly escapes?: 'percent' | 'other' | undefined;
  /** Whether it is in UTF-16. */
  readonly isWide?: boolean;
  /** Whether it has a soft line break or an escape of quoted-printable. */
  readonly isQuotedPrintable?: boolean;
  /** Set if it is all of a value in hex, which no other text can be a part of. */
  readonly isWholeValue?: boolean;
  /** Returns the span's new bytes for a new plain text, in the same encodings as the old bytes. */
  rewrite(plain: string): string;
}

export interface View {
  readonly text: string;
  lift(match: Match): Match;
}

export type Search = (text: string) => Match[];
export type Layer = (text: string) => View[];

/** Searches what `layer` decodes. */
export function beneath(layer: Layer, search: Search): Search {
  return (text) => layer(text).flatMap((view) => search(view.text).map(view.lift));
}

/** Searches the text as it is, and then as `layer` decodes it. */
export function alsoBeneath(layer: Layer, search: Search, below = search): Search {
  const searchBelow = beneath(layer, below);
  return (text) => search(text).concat(searchBelow(text));
}

export function shifted(match: Match, offset: number): Match {
  return { ...match, start: match.start + offset, end: match.end + offset };
}

export function anyOf(patterns: readonly RegExp[], flags: string): RegExp {
  return new RegExp(patterns.map(({ source }) => source).join('|'), flags);
}

// Producers write one function's hashes in many ways. Each way is a row that reads it into the
// scheme's own spelling, which is what gets compared and wrapped. Upgrades search by the same rows.
import type { Password } from '../core/password.js';
import { decodeBase64, encodeBase64 } from '../formats/base64.js';
import { oncePer } from '../support/cache.js';
import { builtIn, type Scheme } from './scheme.js';

export interface Format {
  /** Its name in summaries and for `--wrap`. */
  readonly kind: string;
  /** A whole hash, without anchors or flags. */
  readonly pattern: RegExp;
  /** The start of one, beyond chance, by which a damaged one is noticed. */
  readonly startPattern?: RegExp;
  /** From the pattern's groups to the scheme's own spelling, where that is another. */
  read?(...fields: string[]): string | undefined;
  /** Only where a cut hash still parses: whether this one has a length that producers use. */
  isUsual?(...fields: string[]): boolean;
  /** Set if it could as well be a token, so that in a file it is wrapped only when named. */
  readonly isUnmarked?: true;
  /** The kind that people take it for. Asking for that kind, and not this, is told of it. */
  readonly resembles?: string;
}

const anchored = /* @__PURE__ */ oncePer(({ source }: RegExp) => new RegExp(`^(?:${source})$`));

export function fieldsIn({ pattern }: Format, stored: string): string[] | undefined {
  return anchored(pattern).exec(stored)?.slice(1);
}

/** `scheme`, for its own spelling and for these. */
export function withFormats(scheme: Scheme, formats: readonly Format[]): Scheme {
  function inOwnFormat(stored: string): string {
    for (const format of formats) {
      const fields = format.read && fieldsIn(format, stored);
      if (fields) return format.read!(...fields) ?? stored;
    }
    return stored;
  }
  const { settings, canonical } = builtIn(scheme);
  return builtIn({
    ...scheme,
    settings: (stored) => settings(inOwnFormat(stored)),
    canonical: (stored) => canonical(inOwnFormat(stored)),
  });
}

/** Padded or not, and in the alphabet of URLs or of passlib too. */
export function anyBase64(text: string): Uint8Array | undefined {
  return decodeBase64(
    text
      .replace(/={1,2}$/, '')
      .replace(/[.-]/g, '+')
      .replaceAll('_', '/'),
  );
}

/** Of 16, 32 or 64 bytes, as nearly all digests of a free length are. */
export const isUsualDigest = (text: string): boolean =>
  /^(?:[^=]{22}(?:==)?|[^=]{43}=?|[^=]{86}(?:==)?)$/.test(text);

/** The PHC string of a function whose digest has a free length. The settings end at its last `$`. */
export function phc(
  head: string,
  salt: Uint8Array | undefined,
  digest: Uint8Array | undefined,
): string | undefined {
  if (!salt || !digest) return undefined;
  return `${head},l=${digest.length}$${encodeBase64(salt)}$${encodeBase64(digest)}`;
}

/** The settings of a string from {@link phc}, whose own pattern ends with its `l` and its salt. */
function settingsOfPhc(pattern: RegExp, stored: string): string | undefined {
  const end = stored.lastIndexOf('$') + 1;
  const [length, salt] = pattern.exec(stored.slice(0, end))?.slice(-2) ?? [];
  const isWhole = decodeBase64(stored.slice(end))?.length === Number(length);
  return isWhole && decodeBase64(salt!) ? stored.slice(0, end) : undefined;
}

interface PhcFunction<Inputs> {
  readonly name: string;
  /** Of the settings. */
  readonly pattern: RegExp;
  /** It refuses a cost that is too high. */
  read(settings: string): Inputs;
  derive(password: Password, inputs: Inputs): Promise<Uint8Array>;
}

/** A scheme whose own spelling is that of {@link phc}. */
export function phcScheme<Inputs>({ name, pattern, read, derive }: PhcFunction<Inputs>): Scheme {
  return {
    name,
    settings(stored) {
      const settings = settingsOfPhc(pattern, stored);
      if (settings) read(settings);
      return settings;
    },
    hash: async (password, settings) =>
      settings + encodeBase64(await derive(password, read(settings))),
  };
}

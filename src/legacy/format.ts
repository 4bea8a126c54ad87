// Applications write one function's hashes in many formats. A `Format` converts one of them to the
// scheme's own format, which is what we compare and wrap. Upgrades search files by the same
// patterns.
import type { Password } from '../core/password.js';
import { decodeBase64, encodeBase64 } from '../formats/base64.js';
import { oncePer } from '../support/cache.js';
import { builtIn, type Scheme } from './scheme.js';

export interface Format {
  /** The format's name in summaries and for `--wrap`. */
  readonly kind: string;
  /** Matches a whole hash. It has no anchors or flags. */
  readonly pattern: RegExp;
  /** Matches the start of a hash, so that we notice a damaged one. It must not match by chance. */
  readonly startPattern?: RegExp;
  /** Converts the pattern's groups to the scheme's own format. Omit it if they are the same. */
  read?(...fields: string[]): string | undefined;
  /**
   * Whether the hash has a length that real applications write. Needed only if a cut hash would
   * still match.
   */
  isUsual?(...fields: string[]): boolean;
  /**
   * Set if a token could look the same. In a file, such a format is wrapped only if the user names
   * it.
   */
  readonly isUnmarked?: true;
  /**
   * The kind that people mistake this for. An upgrade that wraps that kind reports these hashes as
   * left.
   */
  readonly resembles?: string;
}

const anchored = /* @__PURE__ */ oncePer(({ source }: RegExp) => new RegExp(`^(?:${source})$`));

export function fieldsIn({ pattern }: Format, stored: string): string[] | undefined {
  return anchored(pattern).exec(stored)?.slice(1);
}

/** Returns a scheme that also reads these formats. */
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

/** Decodes Base64 with or without padding, in the standard, URL or passlib alphabet. */
export function anyBase64(text: string): Uint8Array | undefined {
  return decodeBase64(
    text
      .replace(/={1,2}$/, '')
      .replace(/[.-]/g, '+')
      .replaceAll('_', '/'),
  );
}

/**
 * Whether a Base64 digest has 16, 32 or 64 bytes, as nearly all digests of a variable length do.
 */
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

/**
 * Returns the settings of a string from {@link phc}. `pattern` must end with the groups for `l` and
 * the salt.
 */
function settingsOfPhc(pattern: RegExp, stored: string): string | undefined {
  const end = stored.lastIndexOf('$') + 1;
  const [length, salt] = pattern.exec(stored.slice(0, end))?.slice(-2) ?? [];
  const isWhole = decodeBase64(stored.slice(end))?.length === Number(length);
  return isWhole && decodeBase64(salt!) ? stored.slice(0, end) : undefined;
}

interface PhcFunction<Inputs> {
  readonly name: string;
  /** Matches the settings. */
  readonly pattern: RegExp;
  /** Parses the settings, and throws if their cost is too high. */
  read(settings: string): Inputs;
  derive(password: Password, inputs: Inputs): Promise<Uint8Array>;
}

/** Builds a scheme whose own format is the one that {@link phc} writes. */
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

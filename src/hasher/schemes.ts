// The other functions that a hasher knows.
import type { Password } from '../core/password.js';
import { SCHEME_NAME, type Wrapping } from '../formats/wrapped.js';
import { isExactForAny, neighboursOf } from '../legacy/exactness.js';
import { BUILT_IN, type Scheme } from '../legacy/scheme.js';
import { Memo } from '../runtime/memo.js';
import { checkArray, checkFunction, checkString } from '../support/arguments.js';
import { hasCode, MakwaError } from '../support/errors.js';

/** An old hash that is not wrapped, with its canonical text. */
export type LegacyHash = Wrapping & { readonly text: string };

/** Whether, in any letter case, the settings have every part of the hash that could be its digest. */
function holdsDigest(settings: string, text: string): boolean {
  const parts = text.match(/[\w+/.-]{8,}/g) ?? [text];
  return parts.every((part) => settings.toLowerCase().includes(part.toLowerCase()));
}

/** Settings are stored in the open, where a digest could be attacked as before. */
function exposesDigest({ name }: Scheme): MakwaError {
  return new MakwaError('INVALID_ARGUMENT', `the settings of ${name} hold the digest`);
}

export class Schemes {
  readonly #byName = new Map<string, Scheme>();
  readonly #trials = new Memo<true>(Number.POSITIVE_INFINITY);

  constructor(schemes: readonly Scheme[] = []) {
    for (const scheme of checkArray('schemes', schemes)) {
      checkFunction("a scheme's settings", scheme?.settings);
      checkFunction("a scheme's hash", scheme.hash);
      const name = checkString("a scheme's name", scheme.name);
      if (!SCHEME_NAME.test(name) || this.#byName.has(name)) {
        const message = 'each scheme needs a name of its own: up to 32 of a-z, 0-9 and -';
        throw new MakwaError('INVALID_ARGUMENT', message);
      }
      this.#byName.set(name, scheme);
    }
  }

  /** By the first scheme that takes it. */
  recognize(stored: string): LegacyHash | undefined {
    for (const scheme of this.#byName.values()) {
      const settings = scheme.settings(stored);
      if (settings === undefined || settings === null) continue;
      const text = scheme.canonical?.(stored) ?? stored;
      checkString("a scheme's settings", settings);
      if (!(BUILT_IN in scheme) && holdsDigest(settings, text)) throw exposesDigest(scheme);
      return { scheme: scheme.name, settings, text };
    }
    return undefined;
  }

  /**
   * A long salt can hide from `holdsDigest` which part is which. So before its first wrap, a user's
   * scheme hashes another password: only settings that hold the digest can differ for that.
   */
  async checkWrappable(legacyHash: LegacyHash): Promise<void> {
    const scheme = this.#named(legacyHash);
    if (!(BUILT_IN in scheme))
      await this.#trials.get(scheme.name, () => this.#try(scheme, legacyHash), undefined);
  }

  async #try(scheme: Scheme, legacyHash: LegacyHash): Promise<true> {
    // A program that only wraps may have no working function.
    const other = await this.recompute(legacyHash, 'not the password').catch(() => undefined);
    const settings = other === undefined ? undefined : scheme.settings(other);
    if ((settings ?? legacyHash.settings).toLowerCase() === legacyHash.settings.toLowerCase())
      return true;
    throw exposesDigest(scheme);
  }

  /** The old hash of a password, or undefined for one that the old function could not have taken. */
  async recompute(wrapping: Wrapping, password: Password): Promise<string | undefined> {
    const scheme = this.#named(wrapping);
    try {
      const legacyHash = await scheme.hash(password, wrapping.settings);
      checkString("the result of a scheme's hash", legacyHash);
      return scheme.canonical?.(legacyHash) ?? legacyHash;
    } catch (error) {
      if (hasCode(error, 'INVALID_PASSWORD')) return undefined;
      throw error;
    }
  }

  /** Whether `password` is the only one that gives its hash and that a person could have meant. */
  async isExact(
    wrapping: Wrapping,
    password: Password,
    itsHash: () => Promise<LegacyHash | undefined>,
  ): Promise<boolean> {
    const scheme = this.#named(wrapping);
    if (scheme.isExact) return scheme.isExact(password, wrapping.settings) === true;
    const legacyHash = isExactForAny(password) && (await itsHash());
    if (!legacyHash) return false;
    for (const other of neighboursOf(password)) {
      if ((await this.recompute(wrapping, other)) === legacyHash.text) return false;
    }
    return true;
  }

  #named({ scheme: name }: Wrapping): Scheme {
    const scheme = this.#byName.get(name);
    if (scheme) return scheme;
    const message = `the stored hash wraps ${name}, which is not among the schemes`;
    throw new MakwaError('UNKNOWN_SCHEME', message);
  }
}

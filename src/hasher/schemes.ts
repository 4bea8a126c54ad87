// The other functions that a hasher knows.
import type { Password } from '../core/password.js';
import { SCHEME_NAME, type Wrapping } from '../formats/wrapped.js';
import type { Scheme } from '../legacy/scheme.js';
import { checkArray, checkFunction, checkString } from '../support/arguments.js';
import { hasCode, MakwaError } from '../support/errors.js';

/** An old hash that is not wrapped, with its canonical text. */
export type OldHash = Wrapping & { readonly text: string };

export class Schemes {
  readonly #byName = new Map<string, Scheme>();

  constructor(schemes: readonly Scheme[] = []) {
    for (const scheme of checkArray('schemes', schemes)) {
      for (const method of ['settings', 'hash'] as const)
        checkFunction(`a scheme's ${method}`, scheme?.[method]);
      if (
        !SCHEME_NAME.test(checkString("a scheme's name", scheme.name)) ||
        this.#byName.has(scheme.name)
      ) {
        throw new MakwaError(
          'INVALID_ARGUMENT',
          'each scheme needs a name of its own: up to 32 of a-z, 0-9 and -',
        );
      }
      this.#byName.set(scheme.name, scheme);
    }
  }

  /** By the first scheme that takes it. */
  recognize(stored: string): OldHash | undefined {
    for (const scheme of this.#byName.values()) {
      const settings = scheme.settings(stored);
      if (settings === undefined || settings === null) continue;
      const text = scheme.canonical?.(stored) ?? stored;
      // Settings are stored in the open, so they must not be the hash itself.
      if (checkString("a scheme's settings", settings).includes(text)) {
        throw new MakwaError('INVALID_ARGUMENT', `the settings of ${scheme.name} hold the digest`);
      }
      return { scheme: scheme.name, settings, text };
    }
    return undefined;
  }

  /** The old hash of a password, or undefined for one that the old function could not have taken. */
  async recompute(
    { scheme: name, settings }: Wrapping,
    password: Password,
  ): Promise<string | undefined> {
    const scheme = this.#byName.get(name);
    if (!scheme)
      throw new MakwaError(
        'UNKNOWN_SCHEME',
        `the stored hash wraps ${name}, which is not among the schemes`,
      );
    try {
      const old = checkString(
        "the result of a scheme's hash",
        await scheme.hash(password, settings),
      );
      return scheme.canonical?.(old) ?? old;
    } catch (error) {
      if (hasCode(error, 'INVALID_PASSWORD')) return undefined;
      throw error;
    }
  }
}

// Passwords as better-auth means them. Its scrypt normalizes to NFKC, so new hashes must do the same,
// or a sign-in with `password１２３` would lock out `password123`.
import type { Password } from '../../core/password.js';
import { type LegacyMemo, type SignInSteps, signInInternalsOf } from '../../hasher/internals.js';
import { isExactForAny } from '../../legacy/exactness.js';
import { utf8 } from '../../support/bytes.js';
import type { Settings } from './settings.js';

/** better-auth allows 128 characters by default. Normalizing far more could stall the server. */
const MAX_NORMALIZED = 1024;

const normalized = (password: string): string =>
  password.length > MAX_NORMALIZED ? password : password.normalize('NFKC');

/** What a new hash is made of. It is bytes, because the hasher rejects some text and never bytes. */
export const canonical = (password: string): Uint8Array => utf8(normalized(password));

/** A hash that a plain hasher made may be of the text as typed, so that is tried second. */
function formsOf(password: string): Password[] {
  const hasOne = normalized(password) === password && !/\p{Surrogate}/u.test(password);
  return hasOne ? [canonical(password)] : [canonical(password), password];
}

/** One password of one sign-in. However many steps use it, a legacy function runs at most once. */
export class PasswordCheck {
  readonly #password: string;
  readonly memo: LegacyMemo;
  readonly #settings: Settings;
  readonly #steps: SignInSteps;
  /** What stands in for the hash of an unknown user. */
  readonly #absent: string | undefined;
  #applicationResult: { stored: string; matches: Promise<boolean> } | undefined;

  /** `name` ties an unknown user's challenges to that name. */
  constructor(
    settings: Settings,
    password: string,
    { memo = {}, name }: { memo?: LegacyMemo; name?: string } = {},
  ) {
    this.#password = password;
    this.memo = memo;
    this.#settings = settings;
    this.#steps = signInInternalsOf(settings.hasher).steps(memo);
    this.#absent = name === undefined ? undefined : `!${name}`;
  }

  /** A getter, so that printing the request's context never shows it. */
  get password(): string {
    return this.#password;
  }

  kindOf(stored: string | undefined): ReturnType<SignInSteps['kindOf']> {
    return stored === undefined ? 'makwa' : this.#steps.kindOf(stored);
  }

  /** `stored` is undefined for an unknown user, whose challenges look like any others. */
  challenges(stored: string | undefined): Promise<string[]> {
    return Promise.all(this.#attempts(stored).map((attempt) => this.#steps.challenge(...attempt)));
  }

  /** Whether these answers are to challenges for this password and hash. Throws `BAD_ANSWER`. */
  areAnswersFor(stored: string | undefined, answers: readonly unknown[]): boolean {
    return this.#attempts(stored)
      .map((attempt, i) => this.#steps.isAnswerFor(answers[i], ...attempt))
      .every(Boolean);
  }

  /** Without `answers` the server does the squaring. */
  async matches(stored: string | undefined, answers?: readonly unknown[]): Promise<boolean> {
    const isLegacy = this.kindOf(stored) === 'legacy';
    for (const [i, [form, hash]] of this.#attempts(stored).entries()) {
      // A dummy attempt exists only to make the browser do the usual work.
      if (isLegacy && !answers && hash !== stored) continue;
      // A missing answer is a bad one, and never a reason to do the work here.
      if (await this.#steps.verify(form, hash, answers && (answers[i] ?? ''))) return true;
    }
    if (!this.#isApplicationHash(stored)) return false;
    // An answer for another password must not pay for this guess.
    return (!answers || this.areAnswersFor(stored, answers)) && this.#askApplication(stored!);
  }

  /** A real hash, which takes as long as a wrong password does for a known user. */
  async hashInTimeOfVerify(): Promise<string> {
    for (const form of formsOf(this.password).slice(1)) await this.#steps.verify(form, undefined);
    return this.#settings.hasher.hash(canonical(this.password));
  }

  /** For a password that matched: whether a new hash of it would lock nobody out. */
  async isReplaceable(stored: string): Promise<boolean> {
    return !this.#mayBeInexact(stored) && this.#steps.isReplaceable(this.password, stored);
  }

  /** For a password that matched: the better hash to store, computed on this server. */
  async updated(stored: string): Promise<string | undefined> {
    if (this.#mayBeInexact(stored)) return undefined;
    return this.#steps.updated(this.password, stored, canonical(this.password));
  }

  /** Nothing is known of the application's own function, even if a scheme knows its format. */
  #mayBeInexact(stored: string): boolean {
    return this.#isApplicationHash(stored) && !isExactForAny(this.password);
  }

  /** Every account gets one attempt for each form, so that their number reveals nothing. */
  #attempts(stored: string | undefined): [form: Password, stored: string | undefined][] {
    const forms = formsOf(this.password);
    if (stored === undefined || this.#isApplicationHash(stored)) {
      return forms.map((form) => [form, this.#absent]);
    }
    if (this.kindOf(stored) === 'makwa') return forms.map((form) => [form, stored]);
    // A legacy function gets the password as typed, and does its own normalizing.
    return forms.map((form, i) =>
      i === forms.length - 1 ? [this.password, stored] : [form, this.#absent],
    );
  }

  #isApplicationHash(stored: string | undefined): boolean {
    return this.#settings.applicationVerify !== undefined && this.kindOf(stored) === 'legacy';
  }

  #askApplication(stored: string): Promise<boolean> {
    const ask = async (): Promise<boolean> => {
      try {
        return Boolean(
          await this.#settings.applicationVerify!({ hash: stored, password: this.password }),
        );
      } catch (error) {
        // The hash may be in a format that only the hasher's schemes know.
        if (this.#steps.hasSchemeFor(stored)) return this.#steps.verify(this.password, stored);
        throw error;
      }
    };
    if (this.#applicationResult?.stored !== stored)
      this.#applicationResult = { stored, matches: ask() };
    return this.#applicationResult.matches;
  }
}

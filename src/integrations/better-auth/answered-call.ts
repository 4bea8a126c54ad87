// A call that brings answers from the separate challenge route, as the client of release 0.2 does.
// That route finds the account without the application's hooks, so an answer may be for another
// hash, and this client cannot take a second challenge.
import { Call, type Match } from './call.js';
import { pluginsWithHooks } from './dispatch.js';
import { ERROR_CODES } from './error-codes.js';
import { badRequest } from './errors.js';
import type { EndpointInput } from './hook-effects.js';
import { canonical, PasswordCheck } from './passwords.js';
import { APIError } from './peer.js';
import type { Challenges, Fields, Route } from './protocol.js';
import type { Settings } from './settings.js';

/** The challenge route runs these plugins' `before` hooks, which only find the session. */
export const SESSION_PLUGINS = ['bearer'];

/** Ties an unknown user's answer to the name, as a known user's is tied to the hash. */
export const nameIn = (route: Route, body: Fields | undefined): string | undefined =>
  route.signInError && `${body?.email}`.toLowerCase();

/** Whether some hook may have changed which account the request is for. */
function hasOtherHooks(input: EndpointInput): boolean {
  return pluginsWithHooks(input.context)
    .filter(({ id }) => id !== 'makwa' && !SESSION_PLUGINS.includes(id))
    .some(({ hooks }) => hooks?.before?.some(({ matcher }) => matcher(input as never)));
}

export class AnsweredCall extends Call {
  readonly #answers: Required<Challenges>;

  constructor(settings: Settings, path: string, route: Route, sent: Fields, answers: unknown) {
    super(settings, path, route, sent);
    // What is missing becomes a bad answer, and so cannot make the server do the work.
    const { verify, hash } = (answers ?? {}) as Challenges;
    this.#answers = { verify: Array.isArray(verify) ? verify : [], hash: hash ?? '' };
  }

  override get isRelieved(): boolean {
    return true;
  }

  /**
   * What it does after a failure must not depend on the account, or it would reveal that. A hook may
   * change a name only if such a user exists, so beside hooks every failure is treated alike.
   */
  protected override async findMatch(
    input: EndpointInput,
    password: string,
    stored: string | undefined,
  ): Promise<Match | undefined> {
    const { verify: answers } = this.#answers;
    const check = new PasswordCheck(this.settings, password, {
      name: nameIn(this.route, input.body),
    });
    const isForThisHash = check.areAnswersFor(stored, answers);
    if (await check.matches(stored, answers)) return { check, stored: stored! };
    const mayBeRenamed = hasOtherHooks(input);
    if (isForThisHash && !mayBeRenamed) return undefined;

    if (!this.settings.requiresAnswer(this.route)) {
      this.warnOfServerHashing(input, "an outdated client's answer may be for another hash");
      return super.findMatch(input, password, stored, check);
    }
    if (!isForThisHash) {
      input.context.logger.warn(
        `Makwa refused ${this.path}: an outdated client's answer is for another hash.`,
      );
    }
    // Hooks often strip spaces or a +tag from an email, so the answer may be for another account.
    if (mayBeRenamed && /[\s+]/.test(`${this.sentField('email')}`)) {
      throw APIError.from('UNAUTHORIZED', ERROR_CODES.MAKWA_CLIENT_OUTDATED);
    }
    return undefined;
  }

  protected override async newHash(input: EndpointInput, password: string): Promise<string> {
    if (password === this.sentField(this.route.hash)) {
      return this.settings.hasher.hash(canonical(password), { answer: this.#answers.hash });
    }
    if (this.settings.requiresAnswer(this.route)) throw badRequest('MAKWA_CLIENT_OUTDATED');
    this.warnOfServerHashing(
      input,
      'a hook changed the password that an outdated client answered for',
    );
    return super.newHash(input, password);
  }
}

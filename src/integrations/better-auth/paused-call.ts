// A call that pauses where it needs squaring. The real route finds the account, after the
// application's hooks, so the challenge is for exactly the hash that the route will verify.
import type { LegacyMemo } from '../../hasher/internals.js';
import { equalBytes, utf8 } from '../../support/bytes.js';
import { hashOfSession } from './accounts.js';
import { Call, type Match } from './call.js';
import type { EndpointInput, HookEffects } from './hook-effects.js';
import { canonical, PasswordCheck } from './passwords.js';
import { APIError, isAPIError } from './peer.js';
import type { Challenges, Fields, Route } from './protocol.js';
import type { Settings } from './settings.js';

/** What a ticket carries from one request to the next. */
export interface PausedState {
  /** The first request, after every plugin's `onRequest`. */
  request?: { search: string; headers: [string, string][]; body: Fields };
  /** Absent if the `before` hooks are still to run. */
  hooks?: HookEffects | undefined;
  /** The passwords that the challenges were made for. */
  toHash?: string | undefined;
  toVerify?: string | undefined;
  /** The hash that the challenges were made for. Absent for an unknown user. */
  stored?: string | undefined;
  memo?: LegacyMemo | undefined;
  /** A refusal that the route gave without verifying. It is held back until the client has solved. */
  refusal?: APIError['body'];
}

/** Thrown through the route's handler, and caught just outside it. */
export class Paused {
  readonly challenges: Challenges;
  readonly state: PausedState;

  constructor(challenges: Challenges, state: PausedState) {
    this.challenges = challenges;
    this.state = state;
  }
}

const isSame = (a: string | undefined, b: string | undefined): boolean =>
  a === undefined || b === undefined ? a === b : equalBytes(utf8(a), utf8(b));

/** Undefined unless the field is a password that the route may accept. The route rejects the rest. */
export function passwordIn(
  { body, context }: Pick<EndpointInput, 'body' | 'context'>,
  field: string | undefined,
): string | undefined {
  const value = field && body?.[field];
  const fits =
    typeof value === 'string' && value.length <= context.password.config.maxPasswordLength;
  return fits ? value : undefined;
}

export class PausedCall extends Call {
  readonly #state: PausedState;
  readonly #answers: Challenges | undefined;
  /** Set once the server has to do the squaring after all. */
  #takeoverReason: string | undefined;
  #newHash: string | undefined;

  /** A first request has an empty state and empty answers. */
  constructor(
    settings: Settings,
    path: string,
    route: Route,
    sent: Fields,
    state: PausedState,
    answers: Challenges | undefined,
  ) {
    super(settings, path, route, sent);
    this.#state = state;
    this.#answers = answers;
    if (!answers) this.takeOver('the client gave up on the challenge');
  }

  override get isRelieved(): boolean {
    return this.#takeoverReason === undefined;
  }

  /** The server does the rest of the squaring. An answer that is already here still counts. */
  takeOver(reason: string): void {
    this.#takeoverReason ??= reason;
  }

  /** Runs the route's handler, or throws `Paused`. */
  async run<T>(input: EndpointInput, handler: () => Promise<T>): Promise<T> {
    const { refusal, toVerify } = this.#state;
    if (refusal) {
      await this.findMatch(input, toVerify!, undefined);
      throw new APIError('UNAUTHORIZED', refusal);
    }
    await this.#prepareNewHash(input);
    try {
      return await handler();
    } catch (error) {
      // A sign-in by phone number refuses an unknown user at once, and a known one would pause.
      const password = passwordIn(input, this.route.verify);
      const isEarly = this.route.signInError && this.isRelieved && !this.hasVerified;
      if (!isEarly || password === undefined || !isAPIError(error) || error.statusCode !== 401)
        throw error;
      if (isSame(password, toVerify)) throw error;
      throw await this.#pause(input, undefined, { refusal: error.body });
    }
  }

  protected override async findMatch(
    input: EndpointInput,
    password: string,
    stored: string | undefined,
  ): Promise<Match | undefined> {
    const state = this.#state;
    const isChallenged = isSame(password, state.toVerify);
    const check = new PasswordCheck(this.settings, password, {
      memo: isChallenged ? state.memo : {},
    });
    if (!this.isRelieved) {
      this.warnOfServerHashing(input, this.#takeoverReason!);
      return super.findMatch(input, password, stored, check);
    }
    if (isChallenged) {
      if (!(await check.matches(state.stored, this.#answers?.verify ?? []))) return undefined;
      if (isSame(stored, state.stored)) return { check, stored: stored! };
      // The hash changed meanwhile, as in an upgrade. Only a client that knew the password learns that.
    }
    throw await this.#pause(input, stored, { memo: check.memo });
  }

  protected override async newHash(input: EndpointInput, password: string): Promise<string> {
    if (this.#newHash !== undefined && isSame(password, this.#state.toHash)) return this.#newHash;
    if (this.isRelieved) throw await this.#pause(input, await this.#hashToVerify(input));
    this.warnOfServerHashing(input, this.#takeoverReason!);
    return super.newHash(input, password);
  }

  /** Before the handler runs, because it may spend a one-time code before it hashes. */
  async #prepareNewHash(input: EndpointInput): Promise<void> {
    const password = passwordIn(input, this.route.hash);
    if (password === undefined) return;
    if (this.#answers && isSame(password, this.#state.toHash)) {
      const answer = this.#answers.hash ?? '';
      this.#newHash = await this.settings.hasher.hash(canonical(password), { answer });
    } else if (this.isRelieved) {
      throw await this.#pause(input, await this.#hashToVerify(input));
    }
  }

  async #hashToVerify(input: EndpointInput): Promise<string | undefined> {
    return this.route.verify ? hashOfSession(input) : undefined;
  }

  async #pause(
    input: EndpointInput,
    stored: string | undefined,
    { memo = {}, refusal }: Pick<PausedState, 'memo' | 'refusal'> = {},
  ): Promise<Paused> {
    return pauseFor(this.settings, this.route, input, { stored, memo, refusal });
  }
}

/** Makes the challenges for the passwords in a request's body. */
export async function pauseFor(
  settings: Settings,
  route: Route,
  input: Pick<EndpointInput, 'body' | 'context'>,
  known: Pick<PausedState, 'stored' | 'memo' | 'refusal'> = {},
): Promise<Paused> {
  const [toVerify, toHash] = [route.verify, route.hash].map((field) => passwordIn(input, field));
  const challenges: Challenges = {};
  if (toVerify !== undefined) {
    challenges.verify = await new PasswordCheck(settings, toVerify, known).challenges(known.stored);
  }
  if (toHash !== undefined)
    challenges.hash = await settings.hasher.challengeToHash(canonical(toHash));
  return new Paused(challenges, { ...known, toVerify, toHash });
}

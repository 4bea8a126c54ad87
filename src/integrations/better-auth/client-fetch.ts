// The client plugin's side of a relieved call. To better-auth's client it is one request.
import { type SolveOptions, solve } from '../../remote/solver/index.js';
import { hasCode, MakwaError } from '../../support/errors.js';
import { notify } from '../../support/notify.js';
import { ERROR_CODES } from './error-codes.js';
import {
  type Challenges,
  CONTINUE_PARAMETER,
  type Continuation,
  EXPIRED_MESSAGE,
  type Fields,
  PAUSED_STATUS,
  type Pause,
  RELIEF_FIELD,
  routeOf,
  UPDATE_FIELD,
  UPDATE_PATH,
  type Update,
} from './protocol.js';

export type Fetch = (url: string | URL | Request, init?: RequestInit) => Promise<Response>;

export interface ClientSettings extends Omit<SolveOptions, 'signal'> {
  onUpdateError?: ((error: Error) => void) | undefined;
  onFallback?: ((error: Error) => void) | undefined;
}

/** The server pauses again only if a hook changed the password, or the stored hash changed. */
const MAX_PAUSES = 4;
/** A sign-in may be followed by an update, so its progress leaves room for one. */
const SHARE_OF_SIGN_IN = 0.9;

const jsonOf = (response: Response): Promise<Fields | undefined> =>
  response
    .clone()
    .json()
    .catch(() => undefined);

function warnOfUpdate(error: Error): void {
  console.warn(
    `Makwa could not replace an outdated hash, and will try at the next sign-in: ${error.message}`,
  );
}

export class RelievedFetch {
  readonly #send: Fetch;
  readonly #path: string;
  readonly #settings: ClientSettings;
  readonly #url: string;
  readonly #init: RequestInit;
  readonly #body: Fields;
  #progress = 0;
  #isAnswerRequired = false;

  constructor(send: Fetch, path: string, settings: ClientSettings, url: string, init: RequestInit) {
    this.#send = send;
    this.#path = path;
    this.#settings = settings;
    this.#url = url;
    this.#init = init;
    this.#body = JSON.parse(init.body as string);
  }

  async run(): Promise<Response> {
    let response: Response;
    try {
      response = await this.#callRoute();
      // A ticket expires while a laptop sleeps, and the password is no less right for that.
      if (response.status === 400 && (await jsonOf(response))?.message === EXPIRED_MESSAGE) {
        response = await this.#callRoute();
      }
    } catch (error) {
      if (!(error instanceof MakwaError)) throw error;
      if (error.code === 'ABORTED') throw this.#init.signal!.reason;
      const { code, message } = ERROR_CODES.MAKWA_SOLVE_FAILED;
      return new Response(JSON.stringify({ code, message: `${message}: ${error.message}` }), {
        status: 400,
      });
    }
    response = await this.#withoutUpdate(response);
    if (this.#progress > 0) this.#report(1);
    return response;
  }

  async #callRoute(): Promise<Response> {
    const path = this.#path;
    let response = await this.#post(this.#url, { ...this.#body, [RELIEF_FIELD]: true });
    for (let pauses = 0; response.status === PAUSED_STATUS; pauses++) {
      const pause = (await jsonOf(response))?.[RELIEF_FIELD] as Pause | undefined;
      if (!pause) break;
      if (pauses === MAX_PAUSES)
        throw new MakwaError('MALFORMED_DATA', 'the server keeps sending challenges');
      const end = routeOf(path)!.signInError ? SHARE_OF_SIGN_IN : 1;
      this.#isAnswerRequired = pause.isRequired;
      const answers = await this.#solveAll(pause, end).catch((error) => this.#fallBack(error));
      const continuation: Continuation = { ticket: pause.ticket, answers };
      const url = `${this.#url}${this.#url.includes('?') ? '&' : '?'}${CONTINUE_PARAMETER.join('=')}`;
      response = await this.#post(url, { ...this.#body, [RELIEF_FIELD]: continuation });
    }
    return response;
  }

  /** Makes any update before the reply is handed on, because the page may then leave. */
  async #withoutUpdate(response: Response): Promise<Response> {
    const { [UPDATE_FIELD]: update, ...data } = (response.ok && (await jsonOf(response))) || {};
    if (!update) return response;
    await this.#update(update as Update).catch((error) =>
      notify(this.#settings.onUpdateError ?? warnOfUpdate, error),
    );
    return new Response(JSON.stringify(data), response);
  }

  async #update({ id, ticket, challenge }: Update): Promise<void> {
    const { hash: answer } = await this.#solveAll({ hash: challenge }, 1);
    const url = this.#url.replace(new RegExp(`${this.#path}/?(?:\\?.*)?$`), UPDATE_PATH);
    const response = await this.#post(url, {
      id,
      ticket,
      password: this.#body.password,
      answer,
    });
    if (!response.ok) throw new Error(`the server replied with status ${response.status}`);
  }

  /** If this device is too slow, the call continues without answers and the server hashes. */
  #fallBack(error: unknown): undefined {
    if (!hasCode(error, 'TOO_SLOW')) throw error;
    notify(this.#settings.onFallback, error);
  }

  /** Moves the progress from where it is up to `end`. The challenges share the budget. */
  async #solveAll({ verify = [], hash }: Challenges, end: number): Promise<Challenges> {
    const budgetMs = this.#isAnswerRequired ? undefined : this.#settings.budgetMs;
    const { maxWorkFactor, threads } = this.#settings;
    const challenges = hash === undefined ? verify : [...verify, hash];
    const start = this.#progress;
    const answers: string[] = [];
    // One at a time, because later ones reuse a proof that the first makes.
    for (const [i, challenge] of challenges.entries()) {
      const onProgress = (share: number): void =>
        this.#report(start + ((end - start) * (i + share)) / challenges.length);
      answers.push(
        await solve(challenge, {
          maxWorkFactor,
          budgetMs: budgetMs && budgetMs / challenges.length,
          threads,
          onProgress,
          signal: this.#init.signal ?? undefined,
        }),
      );
    }
    return { verify: answers.slice(0, verify.length), hash: answers[verify.length] };
  }

  #report(share: number): void {
    if (share <= this.#progress) return;
    this.#progress = share;
    notify(this.#settings.onProgress, share);
  }

  /** With the cookies and headers of the application's own request. */
  #post(url: string, fields: Fields): Promise<Response> {
    return this.#send(url, { ...this.#init, body: JSON.stringify(fields) });
  }
}

// Serves a relieved call in two HTTP requests that together do what one does without the plugin.
// The first passes the guards and runs the `before` hooks. The second runs the rest.
import { runWithRequestState } from '@better-auth/core/context';
import type { AuthContext, BetterAuthPlugin } from 'better-auth';
import { changePassword, resetPassword, signInEmail, signUpEmail } from 'better-auth/api';
import { utf8 } from '../support/bytes.js';
import { attachCall } from './call.js';
import { contextFor, dispatch } from './dispatch.js';
import { badRequest, throwAsHttp } from './errors.js';
import {
  applyHookEffects,
  type EndpointInput,
  type HookEffects,
  recordHookEffects,
  WatchedRequestState,
} from './hook-effects.js';
import { Paused, PausedCall, type PausedState, passwordIn, pauseFor } from './paused-call.js';
import {
  type Challenges,
  type Continuation,
  type Fields,
  PAUSED_STATUS,
  type Pause,
  RELIEF_FIELD,
  type Route,
} from './protocol.js';
import type { Settings } from './settings.js';
import { withUpdate } from './updates.js';

type Endpoint = ((input: EndpointInput) => Promise<unknown>) & { path: string; options: unknown };

/** Their `before` hooks keep request state, and have no side effects, so both requests run them. */
const REPEATABLE_PLUGINS = ['oauth-provider'];
const UNRECORDABLE = 'a before hook left state that is not plain data';

/** The name and the endpoint that serve a path. A plugin may have replaced better-auth's own. */
function endpointAt({ options }: AuthContext, path: string): [string, Endpoint] | undefined {
  const core = {
    signInEmail: signInEmail(),
    signUpEmail: signUpEmail(),
    changePassword,
    resetPassword,
  };
  const all = Object.assign(core, ...(options.plugins ?? []).map(({ endpoints }) => endpoints));
  return Object.entries<Endpoint>(all).find(([, endpoint]) => endpoint.path === path);
}

/** One HTTP request of a relieved call. `request` has the real route's URL. */
export class RelievedRequest {
  readonly #settings: Settings;
  readonly #context: AuthContext;
  readonly #request: Request;
  readonly #path: string;
  readonly #route: Route;
  readonly #body: Fields;
  readonly #requestState = new WatchedRequestState();
  /** Set before any challenge is made, so that a ticket never outlives its challenges. */
  readonly #expiry: number;

  constructor(
    settings: Settings,
    context: AuthContext,
    given: { request: Request; path: string; route: Route; body: Fields },
  ) {
    this.#settings = settings;
    this.#context = context;
    this.#request = given.request;
    this.#path = given.path;
    this.#route = given.route;
    this.#body = given.body;
    this.#expiry = Date.now() + settings.reliefLifetimeMs()!;
  }

  async start(): Promise<Response> {
    const input = { body: this.#body, context: this.#context };
    // A challenge to hash needs no account, so the whole route can wait for the answer.
    if (!this.#route.verify && passwordIn(input, this.#route.hash) !== undefined) {
      return this.#replyWith(await pauseFor(this.#settings, this.#route, input).catch(throwAsHttp));
    }
    return this.#run({}, {});
  }

  async continue({ ticket, answers }: Partial<Continuation>): Promise<Response> {
    if (!answers && this.#settings.requiresAnswer(this.#route))
      throw badRequest('MAKWA_ANSWER_REQUIRED');
    return this.#run(await this.#settings.tickets.open(ticket, this.#description()), answers);
  }

  async #run(state: PausedState, answers: Challenges | undefined): Promise<Response> {
    const call = new PausedCall(
      this.#settings,
      this.#path,
      this.#route,
      state,
      answers || undefined,
    );
    const [name, endpoint] = endpointAt(this.#context, this.#path) ?? [];

    const pausing = async (input: EndpointInput): Promise<unknown> => {
      const recorded = state.hooks ?? this.#record(input, context, call);
      // From here on, an endpoint that this one dispatches gets all of its hooks.
      Object.assign(input.context, {
        options: this.#context.options,
        rateLimit: this.#context.rateLimit,
      });
      if (state.hooks) applyHookEffects(input, state.hooks);
      try {
        return await call.run(input, () => endpoint!(input));
      } catch (error) {
        if (!(error instanceof Paused)) throwAsHttp(error);
        // better-auth returns a Response as it is, without running the `after` hooks.
        return this.#replyWith(error, recorded);
      }
    };
    const endpoints = endpoint && {
      [name!]: Object.assign(pausing, { path: endpoint.path, options: endpoint.options }),
    };
    const context = contextFor(this.#context, {
      hooksOf: (plugin) => this.#hooksOf(plugin, state),
      withMiddleware: !state.hooks,
      endpoints: endpoints as BetterAuthPlugin['endpoints'],
    });
    attachCall(context, call);
    return withUpdate(
      await runWithRequestState(this.#requestState, () => dispatch(context, this.#request)),
      call,
    );
  }

  /** If the hooks' work cannot be recorded, either the server hashes or they run again. */
  #record(input: EndpointInput, original: AuthContext, call: PausedCall): HookEffects | undefined {
    const effects = this.#requestState.isWritten ? undefined : recordHookEffects(input, original);
    if (effects) return effects;
    if (!this.#settings.requiresAnswer(this.#route)) call.takeOver(UNRECORDABLE);
    else if (this.#route.verify) {
      input.context.logger.warn(
        `Makwa runs the before hooks of ${this.#path} twice, because ${UNRECORDABLE}.`,
      );
    }
    return undefined;
  }

  #hooksOf({ id, hooks }: BetterAuthPlugin, state: PausedState): BetterAuthPlugin['hooks'] {
    if (!REPEATABLE_PLUGINS.includes(id)) return state.hooks ? { after: hooks?.after } : hooks;
    const requestState = this.#requestState;
    const before = hooks?.before?.map(({ matcher, handler }) => ({
      matcher,
      handler: (async (input: never) => {
        const { isWritten } = requestState;
        return handler(input).finally(() => Object.assign(requestState, { isWritten }));
      }) as typeof handler,
    }));
    return { ...hooks, before };
  }

  async #replyWith({ challenges, state }: Paused, hooks?: HookEffects): Promise<Response> {
    const description = this.#description();
    // Room for the body, the headers and hooks' copies of them, whose size the client chooses.
    const knownLength = 3 * utf8(JSON.stringify([description, [...this.#request.headers]])).length;
    const pause: Pause = {
      ...challenges,
      ticket: await this.#settings.tickets.seal(
        { ...state, hooks },
        description,
        this.#expiry,
        knownLength,
      ),
      isRequired: this.#settings.requiresAnswer(this.#route),
    };
    const headers = { 'cache-control': 'no-store' };
    return Response.json({ [RELIEF_FIELD]: pause }, { status: PAUSED_STATUS, headers });
  }

  /** A ticket is bound to this, so it serves only a client that sends the same password again. */
  #description(): string {
    return JSON.stringify([this.#path, new URL(this.#request.url).search, this.#body]);
  }
}

// Serves a relieved call in two HTTP requests that together do what one does without the plugin.
// The first passes the guards and runs the `before` hooks. The second runs the rest.
import type { AuthContext, BetterAuthPlugin } from 'better-auth';
import { utf8 } from '../../support/bytes.js';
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
import { coreEndpoints, runWithRequestState } from './peer.js';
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
  const all = Object.assign(
    coreEndpoints(),
    ...(options.plugins ?? []).map(({ endpoints }) => endpoints),
  );
  return Object.entries<Endpoint>(all).find(([, endpoint]) => endpoint.path === path);
}

export interface Received {
  readonly path: string;
  readonly route: Route;
  /** The body as the client sent it, before any plugin's `onRequest`. */
  readonly sent: Fields;
}

/** One HTTP request of a relieved call. */
export class RelievedRequest {
  readonly #settings: Settings;
  readonly #context: AuthContext;
  readonly #path: string;
  readonly #route: Route;
  readonly #sent: Fields;
  readonly #requestState = new WatchedRequestState();
  /** Set before any challenge is made, so that a ticket never outlives its challenges. */
  readonly #expiry: number;
  #first: PausedState['request'];

  constructor(settings: Settings, context: AuthContext, { path, route, sent }: Received) {
    this.#settings = settings;
    this.#context = context;
    this.#path = path;
    this.#route = route;
    this.#sent = sent;
    this.#expiry = Date.now() + settings.reliefLifetimeMs()!;
  }

  async start(request: Request, body: Fields): Promise<Response> {
    this.#first = { search: new URL(request.url).search, headers: [...request.headers], body };
    const input = { body, context: this.#context };
    // A challenge to hash needs no account, so the whole route can wait for the answer.
    if (!this.#route.verify && passwordIn(input, this.#route.hash) !== undefined) {
      return this.#replyWith(await pauseFor(this.#settings, this.#route, input).catch(throwAsHttp));
    }
    return this.#run(request, {}, {});
  }

  /** Runs the first request from its ticket. Of this request, only the passwords and answers count. */
  async continue(request: Request, { ticket, answers }: Partial<Continuation>): Promise<Response> {
    if (!answers && this.#settings.requiresAnswer(this.#route))
      throw badRequest('MAKWA_ANSWER_REQUIRED');
    const state = await this.#settings.tickets.open<PausedState>(ticket, this.#binding(), {
      isSingleUse: true,
    });
    this.#first = state.request!;
    const { search, headers, body } = this.#first;
    // Copying the request keeps what the platform attached to it, such as Cloudflare's `cf`.
    const moved = new Request(Object.assign(new URL(request.url), { search }), request);
    const first = new Request(moved, { headers, body: JSON.stringify(body) });
    first.headers.delete('content-length');
    return this.#run(first, state, answers || undefined);
  }

  async #run(
    request: Request,
    state: PausedState,
    answers: Challenges | undefined,
  ): Promise<Response> {
    const call = new PausedCall(
      this.#settings,
      this.#path,
      this.#route,
      this.#sent,
      state,
      answers,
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
      await runWithRequestState(this.#requestState, () => dispatch(context, request)),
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
    const { tickets, requiresAnswer } = this.#settings;
    // The state has the request as it came, as the hooks left it, and its passwords.
    const knownLength = 3 * utf8(JSON.stringify(this.#first)).length;
    const { ticket, isOversized } = await tickets.seal(
      { ...state, hooks, request: this.#first },
      this.#binding(),
      this.#expiry,
      knownLength,
    );
    if (isOversized) {
      this.#context.logger.warn(
        `The before hooks of ${this.#path} left so much data that Makwa's reply is longer than usual. ` +
          'If that data belongs to the account, the length reveals that the account exists.',
      );
    }
    const pause: Pause = { ...challenges, ticket, isRequired: requiresAnswer(this.#route) };
    const headers = { 'cache-control': 'no-store' };
    return Response.json({ [RELIEF_FIELD]: pause }, { status: PAUSED_STATUS, headers });
  }

  /** A ticket serves only a client that sends the same passwords again. */
  #binding(): string {
    const { verify, hash } = this.#route;
    return JSON.stringify([
      this.#path,
      ...[verify, hash].map((field) => field && this.#sent[field]),
    ]);
  }
}

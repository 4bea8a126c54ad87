// Decides what to do with each HTTP request, after better-auth's guards and before its hooks.
import type { AuthContext, BetterAuthPlugin } from 'better-auth';
import { AnsweredCall, SESSION_PLUGINS } from './answered-call.js';
import { attachCall, Call } from './call.js';
import { checksCaptchaEarly, hasPassedCaptcha, limitRate } from './challenge-guards.js';
import { contextFor, dispatch, withOnResponse, withPath } from './dispatch.js';
import { badRequest } from './errors.js';
import { RelievedRequest } from './pausing.js';
import { isAPIError } from './peer.js';
import {
  ANSWERS_FIELD,
  CHALLENGE_PATH,
  CONTINUE_PARAMETER,
  type Continuation,
  type Fields,
  RELIEF_FIELD,
  routeOf,
  UPDATE_PATH,
} from './protocol.js';
import type { Settings } from './settings.js';
import { withUpdate } from './updates.js';

type OnRequest = NonNullable<BetterAuthPlugin['onRequest']>;

/** The client of 0.2 takes these plugins' `/reset-password` for the core route, and asks beside it. */
const STRAY_CHALLENGE_PATHS = ['/email-otp', '/phone-number'].map(
  (start) => start + CHALLENGE_PATH,
);
const OWN_PATHS = [UPDATE_PATH, CHALLENGE_PATH, ...STRAY_CHALLENGE_PATHS];

function pathOf(request: Request, { baseURL }: AuthContext): string {
  const [path, base] = [request.url, baseURL].map((url) =>
    new URL(url).pathname.replace(/\/$/, ''),
  );
  return path!.startsWith(base!) ? path!.slice(base!.length) : path!;
}

/**
 * Such a request skips the guards that its first request passed. That is safe, because it is served
 * only from a ticket, and never reaches a route without one.
 */
export function isContinuation({ method, url }: Request): boolean {
  const [name, value] = CONTINUE_PARAMETER;
  return method === 'POST' && new URL(url).searchParams.get(name) === value;
}

/** Empty unless the body is a JSON object. better-auth reports what is wrong with any other. */
async function fieldsOf(request: Request): Promise<Fields> {
  if (!request.headers.get('content-type')?.toLowerCase().includes('application/json')) return {};
  const body = await request
    .clone()
    .json()
    .catch(() => undefined);
  return typeof body === 'object' && body !== null ? body : {};
}

/** Our own routes are part of another call, so the application's hooks must not count them. */
function dispatchWithoutHooks(context: AuthContext, request: Request): Promise<Response> {
  const hooksOf = ({ id, hooks }: BetterAuthPlugin) =>
    SESSION_PLUGINS.includes(id) ? { before: hooks?.before } : undefined;
  return dispatch(contextFor(context, { hooksOf, withMiddleware: false }), request);
}

export class RequestHandler {
  readonly #settings: Settings;
  readonly #captchas: OnRequest[] = [];
  /** By the context, which better-auth copies for each HTTP request. */
  readonly #sentBodies = new WeakMap<AuthContext, Fields>();

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  /** Wraps another plugin's `onRequest`, so that it sees one call once, and a captcha spends one token. */
  wrap(pluginId: string, onRequest: OnRequest): OnRequest {
    const isCaptcha = pluginId === 'captcha';
    if (isCaptcha) this.#captchas.push(onRequest);
    return async (request, context) => {
      if (isContinuation(request)) return undefined;
      const path = pathOf(request, context);
      const route = routeOf(path);
      if (!route)
        return isCaptcha && OWN_PATHS.includes(path) ? undefined : onRequest(request, context);
      if (!this.#sentBodies.has(context)) this.#sentBodies.set(context, await fieldsOf(request));
      const hasPassed =
        isCaptcha &&
        checksCaptchaEarly(this.#settings, route) &&
        (await hasPassedCaptcha(this.#settings, context, route, await fieldsOf(request)));
      return hasPassed ? undefined : onRequest(request, context);
    };
  }

  /** Must be the last `onRequest`, so that every other guard has had its turn. */
  readonly onRequest: OnRequest = async (request, context) => {
    const path = pathOf(request, context);
    const isOurs = routeOf(path) || OWN_PATHS.includes(path) || isContinuation(request);
    if (request.method !== 'POST' || !isOurs) return undefined;
    const response = await this.#serve(request, context, path, await fieldsOf(request)).catch(
      (error) => {
        if (isAPIError(error)) return Response.json(error.body, { status: error.statusCode });
        throw error;
      },
    );
    return response && { response: await withOnResponse(context, response) };
  };

  async #serve(
    request: Request,
    context: AuthContext,
    path: string,
    fields: Fields,
  ): Promise<Response | undefined> {
    const { [RELIEF_FIELD]: relief, [ANSWERS_FIELD]: answers, ...body } = fields;
    if (isContinuation(request) && !routeOf(path)) throw badRequest('MAKWA_BAD_ANSWER');
    if (path === UPDATE_PATH) return dispatchWithoutHooks(context, request);
    if (path === CHALLENGE_PATH) {
      return (
        (await this.#guardChallenge(request, context, `${body.path}`)) ??
        dispatchWithoutHooks(context, request)
      );
    }
    if (STRAY_CHALLENGE_PATHS.includes(path)) return Response.json({});

    const settings = this.#settings;
    const route = routeOf(path)!;
    const sent = this.#sentBodies.get(context) ?? body;
    const hasRelief = settings.reliefLifetimeMs() !== undefined;
    if (isContinuation(request)) {
      if (!hasRelief) throw badRequest('MAKWA_BAD_ANSWER');
      return new RelievedRequest(settings, context, { path, route, sent }).continue(
        request,
        (relief ?? {}) as Continuation,
      );
    }
    if (relief === undefined && answers === undefined) return undefined;
    if (hasRelief && answers === undefined) {
      return new RelievedRequest(settings, context, { path, route, sent }).start(request, body);
    }
    const call =
      hasRelief && route.isCore
        ? new AnsweredCall(settings, path, route, sent, answers)
        : new Call(settings, path, route);
    const withCall = contextFor(context, { hooksOf: ({ hooks }) => hooks, withMiddleware: true });
    attachCall(withCall, call);
    return withUpdate(await dispatch(withCall, request), call);
  }

  /** Resolves to the refusal that the real route at `path` would give, if any. */
  async #guardChallenge(
    request: Request,
    context: AuthContext,
    path: string,
  ): Promise<Response | undefined> {
    const route = routeOf(path);
    if (!route) return undefined;
    if (context.options.disabledPaths?.includes(path))
      return new Response('Not Found', { status: 404 });
    const limited = await limitRate(context, request, path);
    if (limited || !checksCaptchaEarly(this.#settings, route)) return limited;
    for (const captcha of this.#captchas) {
      const result = await captcha(withPath(request, context, path), context);
      if (result && 'response' in result) return result.response;
    }
    return undefined;
  }
}

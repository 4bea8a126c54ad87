// Decides what to do with each HTTP request, after better-auth's guards and before its hooks.
import { normalizePathname } from '@better-auth/core/utils/url';
import type { AuthContext, BetterAuthPlugin } from 'better-auth';
import { isAPIError } from 'better-auth/api';
import { AnsweredCall, SESSION_PLUGINS } from './answered-call.js';
import { attachCall, Call } from './call.js';
import { checksCaptchaEarly, hasPassedCaptcha, limitRate } from './challenge-guards.js';
import { contextFor, dispatch, withOnResponse, withPath } from './dispatch.js';
import { badRequest } from './errors.js';
import { RelievedRequest } from './pausing.js';
import {
  ANSWERS_FIELD,
  CHALLENGE_PATH,
  CONTINUE_PATH,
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
const OWN_PATHS = [CONTINUE_PATH, UPDATE_PATH, CHALLENGE_PATH, ...STRAY_CHALLENGE_PATHS];

const pathOf = (request: Request, { baseURL }: AuthContext): string =>
  normalizePathname(request.url, new URL(baseURL).pathname);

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

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  /** Wraps a captcha plugin's `onRequest`, so that one call spends one token whatever its patterns. */
  wrapCaptcha(onRequest: OnRequest): OnRequest {
    this.#captchas.push(onRequest);
    return async (request, context) => {
      const path = pathOf(request, context);
      const route = routeOf(path);
      const isExempt =
        OWN_PATHS.includes(path) ||
        (route &&
          checksCaptchaEarly(this.#settings, route) &&
          (await hasPassedCaptcha(this.#settings, context, route, await fieldsOf(request))));
      return isExempt ? undefined : onRequest(request, context);
    };
  }

  /** Must be the last `onRequest`, so that every other guard has had its turn. */
  readonly onRequest: OnRequest = async (request, context) => {
    const path = pathOf(request, context);
    if (request.method !== 'POST' || !(routeOf(path) || OWN_PATHS.includes(path))) return undefined;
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
    if (path === CONTINUE_PATH)
      return this.#continue(request, context, body, (relief ?? {}) as Continuation);
    if (path === UPDATE_PATH) return dispatchWithoutHooks(context, request);
    if (path === CHALLENGE_PATH) {
      return (
        (await this.#guardChallenge(request, context, `${body.path}`)) ??
        dispatchWithoutHooks(context, request)
      );
    }
    if (STRAY_CHALLENGE_PATHS.includes(path)) return Response.json({});
    if (relief === undefined && answers === undefined) return undefined;

    const settings = this.#settings;
    const route = routeOf(path)!;
    const hasRelief = settings.reliefLifetimeMs() !== undefined;
    if (hasRelief && answers === undefined) {
      return new RelievedRequest(settings, context, { request, path, route, body }).start();
    }
    const call =
      hasRelief && route.isCore
        ? new AnsweredCall(settings, path, route, body, answers)
        : new Call(settings, path, route);
    const withCall = contextFor(context, { hooksOf: ({ hooks }) => hooks, withMiddleware: true });
    attachCall(withCall, call);
    return withUpdate(await dispatch(withCall, request), call);
  }

  async #continue(
    request: Request,
    context: AuthContext,
    body: Fields,
    continuation: Continuation,
  ): Promise<Response> {
    const { path } = continuation;
    const route = routeOf(path);
    if (!route || this.#settings.reliefLifetimeMs() === undefined)
      throw badRequest('MAKWA_BAD_ANSWER');
    const given = { request: withPath(request, context, path), path, route, body };
    return new RelievedRequest(this.#settings, context, given).continue(continuation);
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

// Gives the separate challenge route, which the client of release 0.2 uses, the guards of the route
// that it stands in for.
import type { AuthContext, BetterAuthPlugin } from 'better-auth';
import { hasCode } from '../../support/errors.js';
import { hashOfEmail } from './accounts.js';
import { nameIn } from './answered-call.js';
import { dispatch, withPath } from './dispatch.js';
import { PasswordCheck } from './passwords.js';
import { ANSWERS_FIELD, type Challenges, type Fields, type Route } from './protocol.js';
import type { Settings } from './settings.js';

/** better-auth counts requests for each path, so this gives each route's challenges their own count. */
const SUFFIX = '-makwa-challenge';

/** Resolves to a 429 once challenges for `path` have used up an allowance equal to that route's. */
export async function limitRate(
  context: AuthContext,
  request: Request,
  path: string,
): Promise<Response | undefined> {
  const { rateLimit, options } = context;
  if (!rateLimit.enabled) return undefined;
  const passed = new Response();
  const rules = Object.entries(rateLimit.customRules ?? {}).map(([pattern, rule]) => [
    pattern.endsWith('*') ? pattern : pattern + SUFFIX,
    rule,
  ]);
  const plugins: BetterAuthPlugin[] = (options.plugins ?? []).map(({ id, rateLimit }) => ({
    id,
    rateLimit: rateLimit?.map((rule) => ({ ...rule, pathMatcher: () => rule.pathMatcher(path) })),
  }));
  const stop = { id: 'makwa-stop', onRequest: async () => ({ response: passed }) };
  const limiting = {
    ...context,
    rateLimit: { ...rateLimit, customRules: Object.fromEntries(rules) },
    options: { ...options, plugins: [...plugins, stop] },
  };
  const response = await dispatch(limiting, withPath(request, context, path + SUFFIX));
  return response === passed ? undefined : response;
}

/**
 * Whether the captcha is checked at the challenge, and not at the real request. A token is good for
 * one check. Under `requireAnswer` the challenge may run a legacy function, so it gets that check.
 */
export const checksCaptchaEarly = (settings: Settings, route: Route): boolean =>
  route.signInError !== undefined && route.isCore === true && settings.requiresAnswer(route);

/** Whether a sign-in brings the answers to its own challenge, and so has passed the captcha. */
export async function hasPassedCaptcha(
  settings: Settings,
  context: AuthContext,
  route: Route,
  body: Fields,
): Promise<boolean> {
  const { verify } = (body[ANSWERS_FIELD] ?? {}) as Challenges;
  const { email, password } = body;
  if (!Array.isArray(verify) || typeof email !== 'string' || typeof password !== 'string')
    return false;
  const check = new PasswordCheck(settings, password, { name: nameIn(route, body) });
  try {
    return check.areAnswersFor(await hashOfEmail(context, email), verify);
  } catch (error) {
    if (hasCode(error, 'BAD_ANSWER')) return false;
    throw error;
  }
}

// Fits the plugin in among the application's other plugins, whatever their order.
import type { AuthContext, BetterAuthPlugin } from 'better-auth';
import { hashPassword, verifyPassword } from 'better-auth/crypto';
import { passwordFunctions } from './call.js';
import { CHALLENGE_PATH, CONTINUE_PATH } from './protocol.js';
import { RequestHandler } from './requests.js';
import type { Settings } from './settings.js';

/** better-auth runs `onRequest` in the order of this list, which is its own copy of the user's. */
export function installRequestHandler(settings: Settings, { options }: AuthContext): void {
  const plugins: BetterAuthPlugin[] = options.plugins!;
  const handler = new RequestHandler(settings);
  for (const [i, plugin] of plugins.entries()) {
    if (plugin.id !== 'captcha' || !plugin.onRequest) continue;
    plugins[i] = { ...plugin, onRequest: handler.wrapCaptcha(plugin.onRequest) };
  }
  plugins.push({ id: 'makwa-requests', onRequest: handler.onRequest });
}

/**
 * A continuation needs a ticket from a request that was already counted, and the challenge route
 * counts by the rule of the route that it serves. A rule for exactly these paths still applies.
 */
export function rateLimitWithExemptions({ rateLimit }: AuthContext): AuthContext['rateLimit'] {
  const exempt = { [CONTINUE_PATH]: false, [CHALLENGE_PATH]: false } as const;
  return { ...rateLimit, customRules: { ...exempt, ...rateLimit.customRules } };
}

/** An earlier plugin has wrapped the functions that we replace, so it must wrap ours in turn. */
export async function passwordWithEarlierChecks(
  settings: Settings,
  context: AuthContext,
): Promise<AuthContext['password']> {
  const { plugins = [], emailAndPassword } = context.options;
  const earlier = plugins.slice(
    0,
    plugins.findIndex(({ id }) => id === 'makwa'),
  );
  const password = { ...context.password, ...passwordFunctions(settings) };
  const pwned = earlier.find(({ id }) => id === 'have-i-been-pwned');
  if (pwned) {
    const result = await pwned.init!({ ...context, password });
    return (result as { context: Pick<AuthContext, 'password'> }).context.password;
  }
  const { hash = hashPassword, verify = verifyPassword } = emailAndPassword?.password ?? {};
  if (
    earlier.length > 0 &&
    (context.password.hash !== hash || context.password.verify !== verify)
  ) {
    context.logger.error(
      "A plugin before makwa() has changed better-auth's password functions, and makwa() replaces " +
        'them. To keep its checks, put makwa() first.',
    );
  }
  return password;
}

// Fits the plugin in among the application's other plugins, whatever their order.
import type { AuthContext, BetterAuthPlugin } from 'better-auth';
import { passwordFunctions } from './call.js';
import { hashPassword, verifyPassword } from './peer.js';
import { CHALLENGE_PATH, RELIEVED_PATHS } from './protocol.js';
import { isContinuation, RequestHandler } from './requests.js';
import type { Settings } from './settings.js';

/** better-auth runs `onRequest` in the order of this list, which is its own copy of the user's. */
export function installRequestHandler(settings: Settings, { options }: AuthContext): void {
  const plugins: BetterAuthPlugin[] = options.plugins!;
  const handler = new RequestHandler(settings);
  for (const [i, plugin] of plugins.entries()) {
    const { id, onRequest } = plugin;
    if (onRequest) plugins[i] = { ...plugin, onRequest: handler.wrap(id, onRequest.bind(plugin)) };
  }
  plugins.push({ id: 'makwa-requests', onRequest: handler.onRequest });
}

type Rule = NonNullable<AuthContext['rateLimit']['customRules']>[string];

/**
 * A continuation's first request was already counted. The challenge route counts by the rule of the
 * route that it serves. better-auth applies the first rule that matches, so the order matters.
 */
export function rateLimitWithExemptions({ rateLimit }: AuthContext): AuthContext['rateLimit'] {
  const unchanged: Rule = (_, usual) => usual;
  const rules: Record<string, Rule> = { [CHALLENGE_PATH]: false, ...rateLimit.customRules };
  for (const path of RELIEVED_PATHS) rules[path] ??= unchanged;
  const exempting = Object.entries(rules).map(([pattern, rule]): [string, Rule] => [
    pattern,
    (request, usual) =>
      !isContinuation(request) && (typeof rule === 'function' ? rule(request, usual) : rule),
  ]);
  return { ...rateLimit, customRules: Object.fromEntries(exempting) };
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

// Runs a request through better-auth's own router a second time, after the guards that look at each
// HTTP request (`disabledPaths`, the rate limit, every `onRequest`) have already passed it.
import type { AuthContext, BetterAuthPlugin } from 'better-auth';
import { createAuthMiddleware, router } from './peer.js';
import { ANSWERS_FIELD, RELIEF_FIELD } from './protocol.js';

type Hooks = BetterAuthPlugin['hooks'];

export interface DispatchOptions {
  /** Chooses which hooks run. It gets the application's own hooks as a plugin with the id `''`. */
  hooksOf(plugin: BetterAuthPlugin): Hooks;
  /** False leaves out the plugins' router middleware. The origin check always runs. */
  withMiddleware: boolean;
  /** Endpoints that take the place of those with the same names. */
  endpoints?: BetterAuthPlugin['endpoints'];
}

/** The application's hooks and schemas never see our fields. */
const removeOwnFields = createAuthMiddleware(async ({ body }) => {
  for (const name of [RELIEF_FIELD, ANSWERS_FIELD]) delete body?.[name];
});

/** Every plugin, with the application's own hooks first, which is the order that better-auth uses. */
export function pluginsWithHooks({
  options: { hooks, plugins = [] },
}: AuthContext): BetterAuthPlugin[] {
  const always = <Handler>(handler: Handler | undefined) =>
    handler && [{ matcher: () => true, handler }];
  return [
    { id: '', hooks: { before: always(hooks?.before), after: always(hooks?.after) } as Hooks },
    ...plugins,
  ];
}

/** The context that `dispatch` runs with. Hooks that compare against it see no change of ours. */
export function contextFor(context: AuthContext, options: DispatchOptions): AuthContext {
  const plugins = pluginsWithHooks(context).map((plugin) => ({
    ...plugin,
    hooks: options.hooksOf(plugin),
    middlewares: options.withMiddleware ? plugin.middlewares : undefined,
    onRequest: undefined,
    onResponse: undefined,
  }));
  const first = { id: 'makwa-fields', middlewares: [{ path: '/**', middleware: removeOwnFields }] };
  const last = { id: 'makwa-endpoints', endpoints: options.endpoints };
  return {
    ...context,
    rateLimit: { ...context.rateLimit, enabled: false },
    options: { ...context.options, hooks: undefined, plugins: [first, ...plugins, last] },
  };
}

export function dispatch(context: AuthContext, request: Request): Promise<Response> {
  return router(context, context.options).handler(request);
}

/** better-auth skips the plugins' `onResponse` for a reply that an `onRequest` returns. */
export async function withOnResponse(context: AuthContext, response: Response): Promise<Response> {
  for (const { onResponse } of context.options.plugins ?? []) {
    const replaced = await onResponse?.(response, context);
    if (replaced) return replaced.response;
  }
  return response;
}

/** The same request to another of better-auth's paths. */
export function withPath(request: Request, { baseURL }: AuthContext, path: string): Request {
  const url = new URL(request.url);
  url.pathname = new URL(baseURL).pathname.replace(/\/+$/, '') + path;
  return new Request(url, request.clone());
}

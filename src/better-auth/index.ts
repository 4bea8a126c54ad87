import type { BetterAuthPlugin } from 'better-auth';
import { createAuthMiddleware } from 'better-auth/api';
import { createHasher, type HasherOptions } from '../hasher/hasher.js';
import type { Hasher } from '../hasher/interface.js';
import { isHasher } from '../hasher/internals.js';
import { scrypt } from '../legacy/scrypt.js';
import { checkArray, checkBoolean, checkOptions } from '../support/arguments.js';
import { MakwaError } from '../support/errors.js';
import { credentialOfSignIn } from './accounts.js';
import { callOf, calls, isSignIn, passwordsOf } from './calls.js';
import { endpointsOf } from './endpoints.js';
import { badRequest } from './errors.js';
import { routeOf, UPDATE_FIELD } from './protocol.js';
import { Service } from './service.js';

/**
 * The options of `createHasher`, to which it adds the scheme for better-auth's own hashes and, from
 * better-auth's secret, relief. Or a hasher of your own, which it takes as it is.
 */
export type MakwaPluginOptions = (HasherOptions | { hasher: Hasher }) & {
  /** Refuse a sign-in, a sign-up or a new password that brings no answer. Default false. */
  requireAnswer?: boolean | undefined;
};

function hasherOf(options: HasherOptions | { hasher: Hasher }, secret: string): Hasher {
  if ('hasher' in options) {
    if (isHasher(checkOptions('options', options, ['hasher']).hasher)) return options.hasher;
    throw new MakwaError('INVALID_ARGUMENT', 'hasher must be what createHasher gave');
  }
  const { schemes = [], relief = { secret } } = options;
  const hasOwn = checkArray('schemes', schemes).some((scheme) => scheme?.name === 'scrypt');
  return createHasher({ ...options, relief, schemes: hasOwn ? schemes : [...schemes, scrypt()] });
}

/**
 * Makwa as better-auth's password hash. With `makwaClient` in the browser, that does the squaring.
 *
 * @example
 * betterAuth({ emailAndPassword: { enabled: true }, plugins: [makwa({ key: process.env.MAKWA_KEY })] });
 */
export function makwa(options: MakwaPluginOptions): { id: 'makwa' } {
  const { requireAnswer = false, ...rest } = options ?? {};
  checkBoolean('requireAnswer', requireAnswer);
  let service: Service;

  const before = createAuthMiddleware(async ({ path, body, request, context }) => {
    const call = callOf(path, body);
    calls.set(context, call);
    // The application's own calls to auth.api come with no request, and from no browser.
    if (call.answers || !requireAnswer || !request || !routeOf(path)) return;
    throw badRequest(
      'MAKWA_ANSWER_REQUIRED',
      "This request must bring the answer to Makwa's challenge",
    );
  });

  const after = createAuthMiddleware(async ({ context, body }) => {
    const { answers, outdated } = calls.get(context) ?? {};
    if (!outdated) return;
    try {
      const id = (await credentialOfSignIn(context, body, outdated.stored))?.id;
      if (id === undefined) return;
      if (!answers) return await service.replaceHere(context, id, outdated);
      const update =
        !(context.returned instanceof Error) && (await service.offerUpdate(id, outdated));
      if (update) Object.assign(context.returned as object, { [UPDATE_FIELD]: update });
    } catch (error) {
      // The sign-in stands, and the next one tries again. A database's message may quote a hash.
      context.logger.error(
        `An outdated hash was not replaced: ${error instanceof MakwaError ? error.message : (error as Error).name}`,
      );
    }
  });

  const plugin = {
    id: 'makwa' as const,
    init(context) {
      service = new Service(hasherOf(rest as HasherOptions, context.secret), context.secret);
      const first = context.options.plugins?.find(
        ({ id }) => id === 'makwa' || id === 'have-i-been-pwned',
      );
      if (first?.id !== 'makwa') {
        throw new MakwaError(
          'INVALID_ARGUMENT',
          'put makwa() before haveIBeenPwned(), whose check it would undo',
        );
      }
      return { context: { password: { ...context.password, ...passwordsOf(service) } } };
    },
    endpoints: endpointsOf(() => service),
    hooks: {
      before: [
        { matcher: ({ path }) => isSignIn(path) || routeOf(path) !== undefined, handler: before },
      ],
      after: [{ matcher: ({ path }) => isSignIn(path), handler: after }],
    },
  } satisfies BetterAuthPlugin;
  return plugin;
}

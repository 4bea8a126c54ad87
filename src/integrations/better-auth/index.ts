import type { BetterAuthPlugin } from 'better-auth';
import type { Hasher } from '../../hasher/interface.js';
import type { HasherOptions } from '../../hasher/options.js';
import type { ReliefOptions } from '../../remote/relief/relief.js';
import { MakwaError } from '../../support/errors.js';
import { checkPeerVersion } from '../../support/version.js';
import { AnsweredCall } from './answered-call.js';
import { attachCall, Call, callOf } from './call.js';
import { type Endpoints, endpointsOf } from './endpoints.js';
import { ERROR_CODES, type ErrorCodes } from './error-codes.js';
import { badRequest, safeMessage } from './errors.js';
import {
  installRequestHandler,
  passwordWithEarlierChecks,
  rateLimitWithExemptions,
} from './install.js';
import { createAuthMiddleware, MINIMUM_VERSION } from './peer.js';
import { ANSWERS_FIELD, type Fields, routeOf, UPDATE_FIELD } from './protocol.js';
import { type Settings, settingsOf } from './settings.js';
import { updateAfterSignIn } from './updates.js';

/**
 * Either the options of `createHasher`, or a hasher of your own. With options, the plugin adds the
 * scheme for better-auth's own hashes, and relief with better-auth's secrets. A hasher is used as it is.
 */
export type MakwaPluginOptions = (
  | (Omit<HasherOptions, 'relief'> & {
      /** Overrides the relief settings. Leave out `secret` to use better-auth's own secrets. */
      relief?: Partial<ReliefOptions> | undefined;
    })
  | {
      /** Your own hasher, in place of the options of `createHasher`. The client plugin needs it to have `relief`. */
      hasher: Hasher;
    }
) & {
  /**
   * Rejects every HTTP request that brings no answer, so that it cannot make the server hash. `true`
   * covers sign-in and sign-up by email, `changePassword` and `resetPassword`. `'all'` adds sign-in
   * by user name and by phone number, and the two resets by one-time code. Default false.
   */
  requireAnswer?: boolean | 'all' | undefined;
};

/** What better-auth infers `auth.api` and `$ERROR_CODES` from. */
export interface MakwaPlugin {
  id: 'makwa';
  endpoints: Endpoints;
  $ERROR_CODES: ErrorCodes;
}

/** For a call that came without our fields, or through `auth.api`, where it may bring answers. */
function newCall(settings: Settings, path: string, body: Fields | undefined): Call {
  const route = routeOf(path)!;
  const answers = body?.[ANSWERS_FIELD];
  delete body?.[ANSWERS_FIELD];
  const takesAnswers =
    answers !== undefined && route.isCore && settings.reliefLifetimeMs() !== undefined;
  return takesAnswers
    ? new AnsweredCall(settings, path, route, body!, answers)
    : new Call(settings, path, route);
}

function hooksOf(settings: () => Settings): BetterAuthPlugin['hooks'] {
  const before = createAuthMiddleware(async (input) => {
    const { path, body, request, context } = input;
    const call = callOf(input) ?? newCall(settings(), path, body);
    attachCall(context, call);
    // The application's own calls to auth.api have no request.
    if (call.isRelieved || !request || !settings().requiresAnswer(call.route)) return;
    if (settings().reliefLifetimeMs() === undefined) {
      context.logger.error(
        'requireAnswer needs a hasher with the option relief, so it refuses everyone.',
      );
    }
    throw badRequest('MAKWA_ANSWER_REQUIRED');
  });

  const after = createAuthMiddleware(async (input) => {
    const { context } = input;
    const call = callOf(input);
    if (!call) return;
    // The sign-in stands, and the next one tries again.
    await updateAfterSignIn(settings(), context, call).catch((error) =>
      context.logger.error(`An outdated hash was not replaced: ${safeMessage(error)}`),
    );
    const { returned } = context;
    if (
      call.update &&
      !input.request &&
      typeof returned === 'object' &&
      !(returned instanceof Error)
    ) {
      Object.assign(returned ?? {}, { [UPDATE_FIELD]: call.update });
    }
  });

  return {
    before: [{ matcher: ({ path }) => routeOf(path) !== undefined, handler: before }],
    after: [{ matcher: ({ path }) => routeOf(path)?.signInError !== undefined, handler: after }],
  };
}

/**
 * The server plugin: it makes Makwa better-auth's password hash. Existing hashes still verify, and a
 * sign-in replaces them. With `makwaClient` from `makwa/better-auth/client`, the browser does the squaring.
 *
 * Throws `INVALID_ARGUMENT` for a bad `requireAnswer`. The errors of `createHasher` reject better-auth's
 * first request.
 *
 * @example
 * betterAuth({ emailAndPassword: { enabled: true }, plugins: [makwa({ key: process.env.MAKWA_KEY })] });
 */
export function makwa(options: MakwaPluginOptions): MakwaPlugin {
  const { requireAnswer = false, ...hasherOptions } = options ?? {};
  if (![true, false, 'all'].includes(requireAnswer)) {
    throw new MakwaError('INVALID_ARGUMENT', "requireAnswer must be true, false or 'all'");
  }
  let settings: Settings;

  const plugin = {
    id: 'makwa' as const,
    async init(context) {
      checkPeerVersion('better-auth', context.version, MINIMUM_VERSION, 'INVALID_ARGUMENT');
      settings = settingsOf(hasherOptions as HasherOptions, requireAnswer, context);
      installRequestHandler(settings, context);
      const password = await passwordWithEarlierChecks(settings, context);
      // The two-factor plugin removes the new session before a later `after` hook can see its user.
      const before = async (
        { userId }: { userId: string },
        input: Parameters<typeof callOf>[0],
      ) => {
        Object.assign(callOf(input) ?? {}, { userId });
      };
      return {
        context: { password, rateLimit: rateLimitWithExemptions(context) },
        options: { databaseHooks: { session: { create: { before } } } },
      };
    },
    endpoints: endpointsOf(() => settings),
    hooks: hooksOf(() => settings),
    $ERROR_CODES: ERROR_CODES,
  } satisfies BetterAuthPlugin;
  return plugin;
}

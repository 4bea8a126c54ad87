import { tryGetCurrentAuthEndpointContext } from '@better-auth/core/context';
import type { AuthContext, BetterAuthPlugin } from 'better-auth';
import { createAuthMiddleware } from 'better-auth/api';
import { createHasher, type HasherOptions } from '../hasher/hasher.js';
import type { Hasher } from '../hasher/interface.js';
import { isHasher } from '../hasher/internals.js';
import { scrypt } from '../legacy/scrypt.js';
import { checkArray, checkBoolean, checkOptions } from '../support/arguments.js';
import { MakwaError } from '../support/errors.js';
import { credentialOfSignIn } from './accounts.js';
import { endpointsOf } from './endpoints.js';
import { asHttp, badRequest } from './errors.js';
import { ANSWERS_FIELD, routeOf, UPDATE_FIELD, type Work } from './protocol.js';
import { type Outdated, Service } from './service.js';

/**
 * The options of `createHasher`, to which it adds the scheme for better-auth's own hashes and, from
 * better-auth's secret, relief. Or a hasher of your own, which it takes as it is.
 */
export type MakwaPluginOptions = (HasherOptions | { hasher: Hasher }) & {
  /** Refuse a sign-in, a sign-up or a new password that brings no answer. Default false. */
  requireAnswer?: boolean | undefined;
};

/** What is known of one request. */
interface Call {
  answers?: Work;
  outdated?: Outdated;
}

/** better-auth gives each request a copy of its context, which hooks and handler share. */
const calls = new WeakMap<object, Call>();

function hasherOf(options: HasherOptions | { hasher: Hasher }, secret: string): Hasher {
  if ('hasher' in options) {
    if (isHasher(checkOptions('options', options, ['hasher']).hasher)) return options.hasher;
    throw new MakwaError('INVALID_ARGUMENT', 'hasher must be what createHasher gave');
  }
  const { schemes = [], relief = { secret } } = options;
  const hasOwn = checkArray('schemes', schemes).some((scheme) => scheme?.name === 'scrypt');
  return createHasher({ ...options, relief, schemes: hasOwn ? schemes : [...schemes, scrypt()] });
}

/** Takes them out of the body, where they would pass for a field of the user's. */
function takeAnswers(body: Record<string, unknown> | undefined): Work | undefined {
  const given = body?.[ANSWERS_FIELD] as Work | null | undefined;
  if (given === undefined) return undefined;
  delete body![ANSWERS_FIELD];
  // What is missing becomes a bad answer, and so cannot make the server do the work.
  return { verify: Array.isArray(given?.verify) ? given.verify : [], hash: given?.hash ?? '' };
}

function passwordsOf(service: Service): Pick<AuthContext['password'], 'hash' | 'verify'> {
  const current = (): { path?: string; call?: Call } => {
    const { path, context } = tryGetCurrentAuthEndpointContext() ?? {};
    return { path, call: context && calls.get(context) };
  };
  return {
    async hash(password) {
      const { path, call } = current();
      if (!isSignIn(path)) return service.hash(password, call?.answers?.hash).catch(asHttp);
      // An unknown user. better-auth throws this away, and wants only the time of a wrong password.
      await service.verify(password, undefined, call?.answers?.verify).catch(asHttp);
      return '!';
    },

    async verify({ password, hash }) {
      const { call } = current();
      const verdict = await service.verify(password, hash, call?.answers?.verify).catch(asHttp);
      if (call && typeof verdict === 'object') call.outdated = verdict;
      return verdict !== false;
    },
  };
}

const isSignIn = (path: string | undefined): boolean =>
  /^\/sign-in\/(?:email|username|phone-number)$/.test(path ?? '');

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
    const answers = routeOf(path) && takeAnswers(body);
    calls.set(context, { answers });
    // The application's own calls to auth.api come with no request, and from no browser.
    if (answers || !requireAnswer || !request || !routeOf(path)) return;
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

// The plugin's two routes. Like a sign-in, each is checked for its origin and limited in its rate.
import type { AuthContext, BetterAuthPlugin } from 'better-auth';
import { createAuthEndpoint, formCsrfMiddleware, getSessionFromCtx } from 'better-auth/api';
import { credentialByEmail } from './accounts.js';
import { asHttp, badRequest } from './errors.js';
import { CHALLENGE_PATH, routeOf, UPDATE_PATH } from './protocol.js';
import type { Service } from './service.js';

const OPTIONS = { method: 'POST' as const, use: [formCsrfMiddleware] };

function textOf(body: unknown, name: string): string {
  const value = (body as Record<string, unknown> | undefined)?.[name];
  if (typeof value === 'string') return value;
  throw badRequest('VALIDATION_ERROR', `${name} must be a string`);
}

function passwordOf({ password: { config } }: AuthContext, body: unknown, name: string): string {
  if (textOf(body, name).length <= config.maxPasswordLength) return textOf(body, name);
  throw badRequest('PASSWORD_TOO_LONG', 'Password too long');
}

export function endpointsOf(service: () => Service): BetterAuthPlugin['endpoints'] {
  return {
    /** The body is that of the request to come, with its `path`. */
    makwaChallenge: createAuthEndpoint(CHALLENGE_PATH, OPTIONS, async (ctx) => {
      const { body, context } = ctx;
      const route = routeOf(textOf(body, 'path'));
      if (!route) throw badRequest('VALIDATION_ERROR', 'that path takes no answer');
      if (!service().hasRelief) return ctx.json({});
      const [toVerify, toHash] = [route.verify, route.hash].map(
        (name) => name && passwordOf(context, body, name),
      );

      let stored: string | null | undefined;
      if (route.account) {
        stored = (await credentialByEmail(context, textOf(body, route.account)))?.password;
      } else if (route.verify) {
        const user = (await getSessionFromCtx(ctx, { disableRefresh: true }))?.user;
        stored = user && (await context.internalAdapter.findCredentialAccount(user.id))?.password;
      }
      return ctx.json(
        await service()
          .challenges(toVerify, stored || undefined, toHash)
          .catch(asHttp),
      );
    }),

    makwaUpdate: createAuthEndpoint(UPDATE_PATH, OPTIONS, async (ctx) => {
      const { body, context } = ctx;
      const update = {
        id: textOf(body, 'id'),
        ticket: textOf(body, 'ticket'),
        password: passwordOf(context, body, 'password'),
        answer: textOf(body, 'answer'),
      };
      await service().takeUpdate(context, update).catch(asHttp);
      return ctx.json({ status: true });
    }),
  };
}

// The plugin's two endpoints. Both have the origin check of a sign-in.
import type { AuthEndpoint } from 'better-auth/api';
import { hashOfEmail, hashOfSession } from './accounts.js';
import { nameIn } from './answered-call.js';
import { type BodySchema, stringFields } from './body-schema.js';
import { throwAsHttp } from './errors.js';
import type { EndpointInput } from './hook-effects.js';
import { canonical, PasswordCheck } from './passwords.js';
import { APIError, BASE_ERROR_CODES, createAuthEndpoint, formCsrfMiddleware } from './peer.js';
import {
  CHALLENGE_PATH,
  type Challenges,
  type Route,
  routeOf,
  UPDATE_PATH,
  type UpdateBody,
} from './protocol.js';
import type { Settings } from './settings.js';
import { storeUpdate } from './updates.js';

/** The body of the request to come, and its path. */
export interface ChallengeBody {
  path: string;
  email?: string;
  password?: string;
  currentPassword?: string;
  newPassword?: string;
}

type Post<Body> = { method: 'POST'; body: BodySchema<Body> };

export type Endpoints = {
  makwaChallenge: AuthEndpoint<'/sign-in/makwa-challenge', Post<ChallengeBody>, Challenges>;
  makwaUpdate: AuthEndpoint<'/sign-in/makwa-update', Post<UpdateBody>, { status: boolean }>;
};

const invalid = (message: string): APIError =>
  new APIError('BAD_REQUEST', { code: 'VALIDATION_ERROR', message });

function fieldOf({ body }: EndpointInput, name: string): string {
  const value = body?.[name];
  if (typeof value === 'string') return value;
  // In the words of the real route's own schema.
  throw invalid(`[body.${name}] Invalid input: expected string, received ${typeof value}`);
}

function passwordOf(input: EndpointInput, name: string): string {
  const password = fieldOf(input, name);
  if (password.length <= input.context.password.config.maxPasswordLength) return password;
  throw APIError.from('BAD_REQUEST', BASE_ERROR_CODES.PASSWORD_TOO_LONG);
}

async function challengesToVerify(
  settings: Settings,
  route: Route,
  input: EndpointInput,
): Promise<string[]> {
  const { context, body, request } = input;
  const check = new PasswordCheck(settings, passwordOf(input, route.verify!), {
    name: nameIn(route, body),
  });
  let stored: string | undefined;
  if (!route.signInError) stored = await hashOfSession(input);
  else if (context.options.emailAndPassword?.enabled)
    stored = await hashOfEmail(context, fieldOf(input, 'email'));
  // A wrapped hash's challenge runs its legacy function. Unless the server may never hash, that is
  // left to the real route, behind all of its guards.
  const isLeft = request && check.kindOf(stored) === 'wrapped' && !settings.requiresAnswer(route);
  return check.challenges(isLeft ? undefined : stored);
}

async function challengesFor(settings: Settings, input: EndpointInput): Promise<Challenges> {
  const route = routeOf(input.body!.path);
  if (!route?.isCore)
    throw invalid(
      'path must be /sign-in/email, /sign-up/email, /change-password or /reset-password',
    );
  if (settings.reliefLifetimeMs() === undefined) return {};
  const toHash = route.hash && canonical(passwordOf(input, route.hash));
  return {
    verify: route.verify ? await challengesToVerify(settings, route, input) : undefined,
    hash: toHash ? await settings.hasher.challengeToHash(toHash) : undefined,
  };
}

export function endpointsOf(settings: () => Settings): Endpoints {
  const post = <Body>(body: BodySchema<Body>, description: string): Post<Body> =>
    ({
      method: 'POST',
      body,
      use: [formCsrfMiddleware],
      metadata: { openapi: { description } },
    }) as Post<Body>;
  return {
    makwaChallenge: createAuthEndpoint(
      CHALLENGE_PATH,
      post(
        stringFields<ChallengeBody>(['path']),
        'Get the Makwa challenges for a request that is to come',
      ),
      (input) => challengesFor(settings(), input as unknown as EndpointInput).catch(throwAsHttp),
    ),
    makwaUpdate: createAuthEndpoint(
      UPDATE_PATH,
      post(
        stringFields<UpdateBody>(['id', 'ticket', 'password', 'answer']),
        'Replace an outdated password hash',
      ),
      async (input) => {
        passwordOf(input as unknown as EndpointInput, 'password');
        await storeUpdate(settings(), input.context, input.body).catch(throwAsHttp);
        return { status: true };
      },
    ),
  };
}

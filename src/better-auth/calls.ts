// The request that is calling `hash` or `verify`, and the answers that it brought. The application's
// hooks may call those too, so an answer serves only the password that it was sent for.
import { tryGetCurrentAuthEndpointContext } from '@better-auth/core/context';
import type { AuthContext } from 'better-auth';
import { asHttp, wrongPassword } from './errors.js';
import { ANSWERS_FIELD, routeOf, type Work } from './protocol.js';
import type { Outdated, Service } from './service.js';

type Body = Record<string, unknown> | undefined;

interface Call {
  readonly isSignIn: boolean;
  readonly answers: Work | undefined;
  /** The passwords in its body. */
  readonly toHash: unknown;
  readonly toVerify: unknown;
  hasVerified?: true;
  outdated?: Outdated;
}

/** better-auth gives each request a copy of its context, which hooks and handler share. */
export const calls = new WeakMap<object, Call>();

export const isSignIn = (path: string | undefined): boolean =>
  /^\/sign-in\/(?:email|username|phone-number)$/.test(path ?? '');

/** Takes them out of the body, where they would pass for a field of the user's. */
function takeAnswers(body: Body): Work | undefined {
  const given = body?.[ANSWERS_FIELD] as Work | null | undefined;
  if (given === undefined) return undefined;
  delete body![ANSWERS_FIELD];
  // What is missing becomes a bad answer, and so cannot make the server do the work.
  return { verify: Array.isArray(given?.verify) ? given.verify : [], hash: given?.hash ?? '' };
}

export function callOf(path: string, body: Body): Call {
  const route = routeOf(path);
  return {
    isSignIn: isSignIn(path),
    answers: route && takeAnswers(body),
    toHash: route?.hash && body?.[route.hash],
    toVerify: route ? route.verify && body?.[route.verify] : body?.password,
  };
}

function currentCall(): Call | undefined {
  const context = tryGetCurrentAuthEndpointContext()?.context;
  return context && calls.get(context);
}

const isDueToVerify = (call: Call | undefined, password: string): call is Call =>
  call?.toVerify === password && !call.hasVerified;

export function passwordsOf(service: Service): Pick<AuthContext['password'], 'hash' | 'verify'> {
  async function hash(password: string): Promise<string> {
    const call = currentCall();
    const answer = call?.toHash === password ? call.answers?.hash : undefined;
    if (!call?.isSignIn || !isDueToVerify(call, password)) return service.hash(password, answer);
    // For an unknown user better-auth hashes, to take the time of a wrong password, and then refuses.
    if (!call.answers) return service.hashInTimeOfVerify(password);
    await service.verify(password, undefined, call.answers.verify);
    throw wrongPassword(); // There is no hash to give, and a made-up one could get stored.
  }

  async function verify(password: string, stored: string): Promise<boolean> {
    const call = currentCall();
    if (!isDueToVerify(call, password))
      return (await service.verify(password, stored, undefined)) !== false;
    call.hasVerified = true;
    const verdict = await service.verify(password, stored, call.answers?.verify);
    if (typeof verdict === 'object') call.outdated = verdict;
    return verdict !== false;
  }

  return {
    hash: (password) => hash(password).catch(asHttp),
    verify: (given) => verify(given.password, given.hash).catch(asHttp),
  };
}

// Carries a request to a helper and brings back its reply, within a deadline.

import { checkToken, type HelperPath, readBody } from '../../formats/http.js';
import { isStartingUp, isWorkerd } from '../../runtime/workerd.js';
import { aborted, onAbort, unlessAborted } from '../../support/abort.js';
import { checkString } from '../../support/arguments.js';
import { hasCode, MakwaError } from '../../support/errors.js';
import { backOff } from '../../support/waiting.js';

/**
 * Your own transport to a helper. It must deliver `request` to the route `path`, and resolve to the
 * reply's body. If it throws, the hasher retries.
 */
export type Send = (
  request: Uint8Array,
  context: { path: HelperPath; signal: AbortSignal },
) => Promise<Uint8Array> | Uint8Array;

const REFUSALS: Readonly<Record<number, string>> = {
  401: 'the token is missing or wrong',
  404: 'check the URL; a server without proofs needs proof: false, and parameters',
  422: 'it does not serve this key, or not at this work factor',
};

/** The wait that a helper asked for with each error, in milliseconds. */
const retryAfter = /* @__PURE__ */ new WeakMap<object, number>();

/**
 * Reads Retry-After, which is seconds or a date. A date is compared with the reply's Date header,
 * if there is one.
 */
function waitAsked(headers: Pick<Headers, 'get'>): number {
  const text = headers.get('retry-after') ?? '';
  // The oldest of HTTP's three date forms does not name its zone.
  const timeOf = (date: string | null): number => Date.parse(`${date?.replace(/ GMT$/, '')} GMT`);
  if (!/[a-z]/i.test(text)) return 1000 * Number(text) || 0;
  return timeOf(text) - (timeOf(headers.get('date')) || Date.now()) || 0;
}

/**
 * Makes the error for a failed reply. It quotes only the status, because a helper could echo the
 * token.
 * @internal
 */
export function failure(status: number, headers: Pick<Headers, 'get'>): MakwaError {
  if (status >= 500 || status === 408 || status === 429) {
    const error = new MakwaError('HELPER_UNAVAILABLE', `the helper replied with status ${status}`);
    retryAfter.set(error, waitAsked(headers));
    return error;
  }
  // A browser shows a redirect as status 0.
  const isRedirect = status === 0 || (status >= 300 && status < 400);
  const cause = isRedirect ? 'redirects are not followed' : (REFUSALS[status] ?? 'see its log');
  return new MakwaError('HELPER_REFUSED', `the helper replied with status ${status}: ${cause}`);
}

/** @internal */
export function overlong(limit: number): MakwaError {
  return new MakwaError('BAD_ANSWER', `the helper's reply is longer than ${limit} bytes`);
}

/** @internal */
export function addressOf(
  url: string | URL,
  token: string | undefined,
): { urlOf(path: HelperPath): string; headers: Record<string, string> } {
  const text = url instanceof URL ? url.href : checkString("the helper's URL", url);
  const base = URL.canParse(text) ? new URL(text) : undefined;
  if (!base || !/^https?:$/.test(base.protocol) || base.username || base.password) {
    const message =
      "the helper's URL must be a whole http or https one, without a user or a password";
    throw new MakwaError('INVALID_ARGUMENT', message);
  }
  const prefix = base.origin + base.pathname.replace(/(\/v1\/(square|prove))?\/?$/, '');
  const headers: Record<string, string> = { 'content-type': 'application/octet-stream' };
  if (token !== undefined) headers.authorization = `Bearer ${checkToken(token)}`;
  return { urlOf: (path) => prefix + path + base.search, headers };
}

/** @internal */
export function sendByFetch(url: string | URL, token: string | undefined, limit: number): Send {
  const { urlOf, headers } = addressOf(url, token);
  return async (request, { path, signal }) => {
    if (typeof fetch !== 'function') {
      const message = 'this runtime has no fetch, which delegate.url needs; give delegate.send';
      throw new MakwaError('INVALID_ARGUMENT', message);
    }
    const body = request as Uint8Array<ArrayBuffer>;
    const response = await fetch(urlOf(path), {
      method: 'POST',
      headers,
      body,
      signal,
      redirect: 'manual',
    });
    // On workerd we trust Content-Length, because reading a stream is expensive there. Elsewhere we
    // cannot: across origins, a browser hides that a body was compressed.
    const length = Number(response.headers.get('content-length') ?? Number.NaN);
    const canTrustLength = isWorkerd() && !response.headers.has('content-encoding');
    if (response.status === 200 && length <= limit && canTrustLength) {
      return new Uint8Array(await response.arrayBuffer());
    }
    const reader = response.body?.getReader();
    const reply = response.status === 200 ? await readBody(() => reader?.read(), limit) : undefined;
    if (reply) return reply;
    reader?.cancel().catch(() => {});
    throw response.status === 200 ? overlong(limit) : failure(response.status, response.headers);
  };
}

/**
 * Waits before a retry, for longer if the helper that caused `error` sent Retry-After.
 * @internal
 */
export function waitToRetry(
  attempt: number,
  error: unknown,
  signal: AbortSignal | undefined,
): Promise<void> {
  return backOff(attempt, signal, retryAfter.get(error as object));
}

/** @internal */
export interface Route {
  send: Send;
  timeoutMs: number;
  retries: number;
}

/** @internal */
export type Exchange = (
  path: HelperPath,
  request: Uint8Array,
  signal: AbortSignal | undefined,
) => Promise<Uint8Array>;

const isFinal = (error: unknown): boolean =>
  hasCode(error, 'HELPER_REFUSED', 'BAD_ANSWER', 'INVALID_ARGUMENT');

/**
 * Sends a request, with retries. A retry repeats the same bytes, so it tells the helper nothing
 * new.
 * @internal
 */
export async function exchange(
  { send, timeoutMs, retries }: Route,
  path: HelperPath,
  request: Uint8Array,
  callerSignal: AbortSignal | undefined,
): Promise<Uint8Array> {
  const controller = new AbortController();
  const { signal } = controller;
  const forget = onAbort(callerSignal, () => controller.abort());
  const deadline = isStartingUp() ? undefined : setTimeout(() => controller.abort(), timeoutMs);
  try {
    for (let attempt = 0; ; attempt++) {
      try {
        return await unlessAborted(
          Promise.resolve(send(request.slice(), { path, signal })),
          signal,
        );
      } catch (error) {
        if (signal.aborted || isFinal(error) || attempt === retries) throw error;
        await waitToRetry(attempt, error, signal);
      }
    }
  } catch (cause) {
    if (callerSignal?.aborted) throw aborted(callerSignal);
    if (signal.aborted) {
      throw new MakwaError('HELPER_TIMEOUT', `the helper gave no answer within ${timeoutMs} ms`);
    }
    if (isFinal(cause) || hasCode(cause, 'HELPER_UNAVAILABLE')) throw cause;
    const message = 'the helper could not be reached, or its reply was cut';
    throw new MakwaError('HELPER_UNAVAILABLE', message, { cause });
  } finally {
    if (deadline !== undefined) clearTimeout(deadline);
    forget();
  }
}

import { type Key, type KeyInput, loadKey } from '../core/key.js';
import { MAX_PROVEN_WORK_FACTOR } from '../delegation/prove.js';
import { engineName } from '../engine/select.js';
import { decodeRequest, encodeAnswer } from '../formats/delegation.js';
import {
  checkAffordable,
  checkWorkFactor,
  DEFAULT_MAX_WORK_FACTOR,
} from '../formats/work-factor.js';
import { Executor, type ExecutorOptions } from '../hasher/executor.js';
import { maxMessageLength } from '../hasher/http.js';
import { Lifetime } from '../hasher/lifetime.js';
import { checkArray, checkCallback, checkInteger, checkOptions } from '../support/arguments.js';
import { MakwaError } from '../support/errors.js';
import { allowOrigin, checkOrigins, preflight, tokenCheck } from './access.js';
import { receive } from './body.js';
import { Metrics } from './metrics.js';
import { problem, problemOf } from './problem.js';

/** One answered request. It holds nothing that the client wrote but the method. */
export interface HelperLogEntry {
  method: string;
  /** One of the helper's routes, or `other`. */
  route: string;
  status: number;
  ms: number;
}

export interface HelperOptions extends ExecutorOptions {
  /** The public keys to serve. A private key is refused: with the factors, proofs can be forged. */
  keys: readonly KeyInput[];
  /** If given, the two POST routes need `Authorization: Bearer <token>`. */
  token?: string | undefined;
  /** Default 2^24. */
  maxWorkFactor?: number | undefined;
  /** The origins whose pages may call the helper, such as `https://example.com`. Default: none. */
  allowedOrigins?: readonly string[] | undefined;
  /** How long a client may take to send its body. Default 5,000. */
  bodyTimeoutMs?: number | undefined;
  log?: ((entry: HelperLogEntry) => void) | undefined;
}

export interface Helper {
  /** Never rejects: every failure is a problem document. The request's signal frees its work. */
  fetch(request: Request): Promise<Response>;
  /** Fails `/healthz` and refuses new work from now on; resolves when the accepted work is done. */
  close(): Promise<void>;
}

const OPTIONS = [
  ...(['keys', 'token', 'maxWorkFactor', 'maxQueue', 'threads'] as const),
  ...(['allowedOrigins', 'bodyTimeoutMs', 'log'] as const),
];
const METHODS = new Map([
  ['/v1/square', ['POST']],
  ['/v1/prove', ['POST']],
  ['/healthz', ['GET', 'HEAD']],
  ['/metrics', ['GET', 'HEAD']],
]);
/** At the default work factor, less work than a client's default time-out on native or openssl. */
const QUEUE_PER_THREAD = 128;

function loadPublicKeys(inputs: readonly KeyInput[]): Key[] {
  const keys = checkArray('keys', inputs).map(loadKey);
  if (keys.length === 0) throw new MakwaError('INVALID_ARGUMENT', 'keys is empty');
  if (keys.every(({ factors }) => !factors)) return keys;
  const message = 'a helper must never have a private key; give it the public key';
  throw new MakwaError('PRIVATE_KEY_REFUSED', message);
}

/**
 * The machine that squares for others, as a standard fetch handler. It keeps no state.
 *
 * @example
 * const helper = createHelper({ keys: [publicKey], token });
 * Deno.serve(helper.fetch);
 */
export function createHelper(options: HelperOptions): Helper {
  const {
    maxWorkFactor = DEFAULT_MAX_WORK_FACTOR,
    allowedOrigins = [],
    bodyTimeoutMs = 5000,
    log,
    ...rest
  } = checkOptions('options', options, OPTIONS);
  const keys = loadPublicKeys(rest.keys!);
  const isAuthorized = tokenCheck(rest.token);
  const origins = checkOrigins(allowedOrigins);
  checkWorkFactor(maxWorkFactor, 'maxWorkFactor');
  checkInteger('bodyTimeoutMs', bodyTimeoutMs, 1, 2 ** 31 - 1);
  checkCallback('log', log);
  const bodyLimit = maxMessageLength(Math.max(...keys.map(({ modulus }) => modulus.length)));
  const executor = new Executor(rest, QUEUE_PER_THREAD);
  const lifetime = new Lifetime('helper');
  const metrics = new Metrics();

  async function square(request: Request, prove: boolean): Promise<Response> {
    executor.checkRoom();
    const body = await receive(request, bodyLimit, bodyTimeoutMs);
    if (body instanceof Response) return body;
    const { modulus, workFactor, z } = decodeRequest(body);
    const key = keys.find((served) => served.modulus.value === modulus.value);
    if (!key) throw new MakwaError('WRONG_KEY', 'this helper does not serve that modulus');
    checkAffordable(workFactor, maxWorkFactor);
    if (prove) checkInteger('the work factor of a proof', workFactor, 1, MAX_PROVEN_WORK_FACTOR);

    const start = performance.now();
    const result = await executor.run({ key, value: z, count: workFactor, prove }, request.signal);
    metrics.countJob(workFactor, (performance.now() - start) / 1000);
    const reply = (prove ? result : encodeAnswer(result)) as Uint8Array<ArrayBuffer>;
    return new Response(reply, { headers: { 'content-type': 'application/octet-stream' } });
  }

  async function respond(request: Request, route: string): Promise<Response> {
    const methods = METHODS.get(route);
    if (!methods) return problem(404, `the routes are ${[...METHODS.keys()].join(', ')}`);
    // A page can POST without a preflight, so an origin that is not listed is refused outright.
    const origin = request.headers.get('origin');
    if (origin !== null && !origins.has(origin)) return problem(403, 'this origin is not listed');
    if (origin !== null && request.method === 'OPTIONS') return preflight();
    if (!methods.includes(request.method)) {
      return problem(405, `this route takes ${methods[0]}`, { allow: methods.join(', ') });
    }

    if (route === '/metrics') {
      const headers = { 'content-type': 'text/plain; version=0.0.4; charset=utf-8' };
      return new Response(metrics.render(executor), { headers });
    }
    if (route === '/healthz') {
      lifetime.checkOpen();
      return Response.json({ status: 'ok', engine: engineName() });
    }
    if (!isAuthorized(request)) {
      return problem(401, 'the bearer token is missing or wrong', { 'www-authenticate': 'Bearer' });
    }
    return lifetime.track(() => square(request, route === '/v1/prove'));
  }

  return Object.freeze<Helper>({
    async fetch(request) {
      const start = performance.now();
      const { pathname } = new URL(request.url);
      const route = METHODS.has(pathname) ? pathname : 'other';
      const response = await respond(request, route).catch(problemOf);

      const origin = request.headers.get('origin');
      if (origin !== null && origins.has(origin)) allowOrigin(response, origin);
      response.headers.set('vary', 'origin');
      response.headers.set('cache-control', 'no-store');
      const { status } = response;
      metrics.countRequest(route, status);
      log?.({ method: request.method, route, status, ms: Math.round(performance.now() - start) });
      return response;
    },
    close: () => lifetime.close().then(() => executor.close()),
  });
}

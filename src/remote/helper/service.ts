// The helper's routes and limits, for `createHelper` and for `makwa serve`.
import { type Key, type KeyInput, loadKey } from '../../core/key.js';
import { inverseOfGenerator } from '../../delegation/generator.js';
import { proving } from '../../delegation/prove.js';
import { engineName } from '../../engine/loading/select.js';
import { decodeRequest, encodeAnswer } from '../../formats/delegation.js';
import { maxMessageLength } from '../../formats/http.js';
import {
  checkAffordable,
  checkWorkFactor,
  DEFAULT_MAX_WORK_FACTOR,
  MAX_PROVEN_WORK_FACTOR,
} from '../../formats/work-factor.js';
import { Executor, type ExecutorOptions, type Status } from '../../pool/executor.js';
import { Lifetime } from '../../runtime/lifetime.js';
import { Memo } from '../../runtime/memo.js';
import { checkArray, checkCallback, checkInteger, checkOptions } from '../../support/arguments.js';
import { equalBytes } from '../../support/bytes.js';
import { MakwaError } from '../../support/errors.js';
import { notify } from '../../support/notify.js';
import { checkOrigins, corsHeaders, PREFLIGHT, tokenCheck } from './access.js';
import { receive } from './body.js';
import { type Call, type Reply, success } from './call.js';
import { Metrics } from './metrics.js';
import { problem, problemOf } from './problem.js';

/** The log entry for one request. The method is the only part that the client wrote. */
export interface HelperLogEntry {
  /** The HTTP method. */
  method: string;
  /** One of the helper's routes, or `other`. */
  route: string;
  /** The status of the reply. */
  status: number;
  /** How long the request took, in milliseconds. */
  ms: number;
}

/** The options of `createHelper`. Only `keys` is required. */
export interface HelperOptions extends ExecutorOptions {
  /**
   * The public keys to serve. A private key throws `PRIVATE_KEY_REFUSED`, because its holder could
   * forge proofs.
   */
  keys: readonly (KeyInput | undefined)[];
  /** The bearer token that clients must send. **If it is undefined, anyone may use the helper.** */
  token?: string | undefined;
  /** A request with a higher work factor gets status 422. Default 2^24. */
  maxWorkFactor?: number | undefined;
  /** The origins whose pages may call the helper, such as `https://example.com`. Default: none. */
  allowedOrigins?: readonly string[] | undefined;
  /** How long a client may take to send its body, in milliseconds. Default 5,000. */
  bodyTimeoutMs?: number | undefined;
  /** Called once for each request. Its errors are ignored. By default nothing is logged. */
  log?: ((entry: HelperLogEntry) => void) | undefined;
}

/** @internal */
export interface HelperService {
  answer(call: Call): Promise<Reply>;
  status(): Promise<Status>;
  close(): Promise<void>;
}

const OPTIONS = [
  'keys',
  'token',
  'maxWorkFactor',
  'maxQueue',
  'threads',
  'allowedOrigins',
  'bodyTimeoutMs',
  'log',
] as const;
const METHODS = new Map([
  ['/v1/square', ['POST']],
  ['/v1/prove', ['POST']],
  ['/healthz', ['GET', 'HEAD']],
  ['/metrics', ['GET', 'HEAD']],
]);
/** At the default work factor, a full queue still empties within a client's default time-out. */
const QUEUE_PER_THREAD = 128;
const REMEMBERED_ANSWERS = 256;

function loadPublicKeys(inputs: readonly (KeyInput | undefined)[]): Key[] {
  const keys = checkArray('keys', inputs).map(loadKey);
  if (keys.length === 0) throw new MakwaError('INVALID_ARGUMENT', 'keys is empty');
  if (keys.every(({ factors }) => !factors)) return keys;
  const message = 'a helper must never have a private key; give it the public key';
  throw new MakwaError('PRIVATE_KEY_REFUSED', message);
}

/** @internal */
export function createHelperService(options: HelperOptions): HelperService {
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
  const bodyLimit = maxMessageLength(keys);
  const executor = new Executor(rest, QUEUE_PER_THREAD);
  const lifetime = new Lifetime('helper');
  const metrics = new Metrics();
  const remembered = new Memo<Uint8Array>(REMEMBERED_ANSWERS);

  async function square(call: Call, prove: boolean): Promise<Reply> {
    executor.checkRoom();
    const body = await receive(call, bodyLimit, bodyTimeoutMs);
    if ('status' in body) return body;
    const { modulus, workFactor, z } = decodeRequest(body);
    const key = keys.find((served) => served.modulus.value === modulus.value);
    if (!key) throw new MakwaError('WRONG_KEY', 'this helper does not serve that modulus');
    checkAffordable(workFactor, maxWorkFactor);
    if (prove) checkInteger('the work factor of a proof', workFactor, 1, MAX_PROVEN_WORK_FACTOR);

    const task = { key, value: z, count: workFactor, prove: prove ? proving : undefined };
    async function work(signal: AbortSignal | undefined): Promise<Uint8Array> {
      const start = performance.now();
      const result = await executor.run(task, signal);
      metrics.countJob(workFactor, (performance.now() - start) / 1000);
      return result;
    }
    // Every new client first asks for B, so we cache that answer.
    const inverse = prove && inverseOfGenerator(key);
    const result = await (inverse && equalBytes(z, inverse)
      ? remembered.get(`${keys.indexOf(key)} ${workFactor}`, work, call.signal())
      : work(call.signal()));
    return success('application/octet-stream', prove ? result : encodeAnswer(result));
  }

  async function route(call: Call): Promise<Reply> {
    const { method, path } = call;
    const methods = METHODS.get(path);
    if (!methods) return problem(404, `the routes are ${[...METHODS.keys()].join(', ')}`);
    // A page can POST without a preflight, so an origin that is not listed is refused outright.
    const origin = call.header('origin');
    if (origin !== undefined && !origins.has(origin))
      return problem(403, 'this origin is not listed');
    if (origin !== undefined && method === 'OPTIONS') return PREFLIGHT;
    if (!methods.includes(method)) {
      return problem(405, `this route takes ${methods[0]}`, { allow: methods.join(', ') });
    }

    if (path === '/metrics') {
      await executor.recount();
      return success('text/plain; version=0.0.4; charset=utf-8', metrics.render(executor));
    }
    if (path === '/healthz') {
      lifetime.checkOpen();
      return success('application/json', JSON.stringify({ status: 'ok', engine: engineName() }));
    }
    if (!isAuthorized(call)) {
      return problem(401, 'the bearer token is missing or wrong', { 'www-authenticate': 'Bearer' });
    }
    return lifetime.track(() => square(call, path === '/v1/prove'));
  }

  return {
    async answer(call) {
      const start = performance.now();
      const reply = await route(call).catch(problemOf);
      const { method } = call;
      const { status } = reply;
      const name = METHODS.has(call.path) ? call.path : 'other';
      metrics.countRequest(name, status);
      notify(log, { method, route: name, status, ms: Math.round(performance.now() - start) });
      const cors = corsHeaders(call.header('origin'), origins);
      return { ...reply, headers: { ...reply.headers, ...cors, 'cache-control': 'no-store' } };
    },
    status: () => lifetime.track(() => executor.status(keys[0]!)),
    close: () => lifetime.close().then(() => executor.close()),
  };
}

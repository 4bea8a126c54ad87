import { createHelper } from 'makwa/helper';
import { describe, expect, test } from 'vitest';
import { base64, codeOf, otherKey, privateKey, publicKey } from '../../support/fixtures.js';
import { message, squared, u32 } from '../../support/model.js';
import { prove } from '../../support/prover.js';

const n = privateKey.modulus;
const token = 's3cret-token';
const requestAt = (w, modulus = n) => message(0x33, modulus, u32(w), 12345n);
const helperWith = (options) => createHelper({ keys: [publicKey], token, threads: 0, ...options });
const get = (helper, path, init) => helper.fetch(new Request(`http://localhost${path}`, init));
const post = (helper, body, { path = '/v1/square', headers, ...init } = {}) =>
  get(helper, path, {
    method: 'POST',
    body,
    duplex: 'half',
    headers: { authorization: `Bearer ${token}`, ...headers },
    ...init,
  });
const bodyOf = async (response) => new Uint8Array(await response.arrayBuffer());
const helper = helperWith({ maxWorkFactor: 1000, bodyTimeoutMs: 100 });

test.each([0, 1])('answers and proves with %i threads, for each of its keys', async (threads) => {
  const both = helperWith({ keys: [publicKey, otherKey.modulus], threads });
  for (const modulus of [n, otherKey.modulus]) {
    expect(await bodyOf(await post(both, requestAt(500, modulus)))).toEqual(
      message(0x34, squared(12345n, 500, modulus)),
    );
    const proven = await post(both, requestAt(500, modulus), { path: '/v1/prove' });
    expect(await bodyOf(proven)).toEqual(prove({ n: modulus, w: 500, z: 12345n }));
  }
});

test.each([
  [{ keys: [publicKey, privateKey] }, 'PRIVATE_KEY_REFUSED'],
  [{ keys: [base64(privateKey.exportPrivate())] }, 'PRIVATE_KEY_REFUSED'],
  [{ keys: [] }, 'INVALID_ARGUMENT'],
  [{ token: '' }, 'INVALID_ARGUMENT'],
  [{ allowedOrigins: ['*'] }, 'INVALID_ARGUMENT'],
  [{ allowedOrigins: ['https://example.com/'] }, 'INVALID_ARGUMENT'],
  [{ tokens: 'x' }, 'INVALID_ARGUMENT'],
])('bad options %# are refused at once', (options, code) => {
  expect(codeOf(() => helperWith(options))).toBe(code);
});

const endless = () => new ReadableStream({ pull: (c) => c.enqueue(new Uint8Array(100)) });
const as = (authorization) => () => post(helper, requestAt(2), { headers: { authorization } });

test.each([
  [400, 'junk', () => post(helper, 'junk')],
  [400, 'no body', () => post(helper, null)],
  [400, 'z out of range', () => post(helper, message(0x33, n, u32(2), n))],
  [400, 'a proof of no squarings', () => post(helper, requestAt(0), { path: '/v1/prove' })],
  [
    400,
    'a broken stream',
    () => post(helper, new ReadableStream({ pull: (c) => c.error(new Error('cut')) })),
  ],
  [401, 'no token', as('')],
  [401, 'a shorter token', as(`Bearer ${token.slice(0, -1)}`)],
  [401, 'a longer token', as(`Bearer ${token}x`)],
  [401, 'another scheme', as(`Basic ${token}`)],
  [
    403,
    'an origin that is not listed',
    () => post(helper, requestAt(2), { headers: { origin: 'https://example.org' } }),
  ],
  [404, 'another route', () => get(helper, '/constructor')],
  [405, 'another method', () => get(helper, '/v1/square')],
  [408, 'a slow sender', () => post(helper, new ReadableStream())],
  [413, 'an endless body', () => post(helper, endless())],
  [422, 'another modulus', () => post(helper, requestAt(2, otherKey.modulus))],
  [422, 'too much work', () => post(helper, requestAt(1001))],
])('%i for %s, as a problem document', async (status, _, send) => {
  const response = await send();
  expect(response.status).toEqual(status);
  expect(response.headers.get('content-type')).toBe('application/problem+json');
  expect(response.headers.has('access-control-allow-origin')).toBe(false);
  const document = await response.json();
  expect(document).toMatchObject({ status, title: expect.any(String), detail: expect.any(String) });
  expect(JSON.stringify(document)).not.toContain('s3cret');
});

test('a listed origin gets its preflight without a token, and can read errors', async () => {
  const origin = 'https://example.com';
  const open = helperWith({ allowedOrigins: [origin] });
  const preflight = await get(open, '/v1/prove', { method: 'OPTIONS', headers: { origin } });
  expect(preflight.status).toBe(204);
  expect(preflight.headers.get('access-control-allow-headers')).toBe('authorization, content-type');
  for (const response of [preflight, await post(open, 'junk', { headers: { origin } })]) {
    expect(response.headers.get('access-control-allow-origin')).toBe(origin);
  }
});

describe('under load', () => {
  test('a full queue gives 503 with Retry-After, until the client that fills it leaves', async () => {
    const busy = helperWith({ maxQueue: 0, maxWorkFactor: 2 ** 30 });
    const controller = new AbortController();
    const held = post(busy, requestAt(2 ** 30), { signal: controller.signal });
    await expect
      .poll(async () => (await get(busy, '/metrics')).text())
      .toContain('\nmakwa_jobs 1\n');
    const refused = await post(busy, requestAt(2));
    expect(refused.status).toBe(503);
    expect(refused.headers.get('retry-after')).toBe('1');
    expect((await refused.json()).code).toBe('QUEUE_FULL');
    controller.abort();
    expect((await held).status).toBe(499);
    expect((await post(busy, requestAt(2))).status).toBe(200);
  });

  test('closing fails /healthz and finishes what was accepted', async () => {
    const log = [];
    const closing = helperWith({ log: (entry) => log.push(entry) });
    expect((await get(closing, '/healthz')).status).toBe(200);
    const accepted = post(closing, requestAt(50_000));
    const closed = closing.close();
    const responses = await Promise.all([
      get(closing, '/healthz'),
      post(closing, requestAt(2)),
      accepted,
    ]);
    expect(responses.map(({ status }) => status)).toEqual([503, 503, 200]);
    await closed;
    expect(log.at(-1)).toEqual({
      method: 'POST',
      route: '/v1/square',
      status: 200,
      ms: expect.any(Number),
    });
    const metrics = await (await get(closing, '/metrics')).text();
    expect(metrics).toContain('makwa_requests_total{route="/v1/square",status="503"} 1\n');
    expect(metrics).toContain('makwa_squarings_total 50000\n');
    expect(metrics).toContain('makwa_job_duration_seconds_bucket{le="+Inf"} 1\n');
  });
});

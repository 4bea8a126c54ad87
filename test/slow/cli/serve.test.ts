import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { createHasher } from 'makwa';
import { beforeAll, expect, test } from 'vitest';
import { base64, privateKey, publicKey } from '../../support/fixtures.js';
import { message, u32 } from '../../support/model.js';
import { serve } from '../../support/processes.js';

const token = 's3cret-token';
const env = { MAKWA_KEY: base64(publicKey), MAKWA_TOKEN: token };
const args = ['--threads', '1', '--max-work-factor', `${2 ** 30}`];
// In a hook, because a file whose tests are all filtered out is never cleaned up.
let server;
beforeAll(async () => {
  server = await serve(args, env);
});

const post = ({ url }, w, signal) =>
  fetch(`${url}/v1/square`, {
    method: 'POST',
    body: message(0x33, privateKey.modulus, u32(w), 3n),
    headers: { authorization: `Bearer ${token}` },
    signal,
  });
const jobsBecome = ({ url }, count) =>
  expect
    .poll(async () => (await fetch(`${url}/metrics`)).text(), { timeout: 20_000, interval: 5 })
    .toContain(`\nmakwa_jobs ${count}\n`);

/** Sends raw bytes, and gives all that comes back before the server closes the connection. */
function raw(request) {
  const socket = connect(server.port, '127.0.0.1');
  socket.write(request);
  return text(socket);
}
const head = (length) =>
  `POST /v1/square HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer ${token}\r\n${length}\r\n\r\n`;

test('it listens on loopback, serves a hasher, and logs JSON without secrets', async () => {
  expect(server.url).toMatch(/^http:\/\/127\.0\.0\.1:/);
  const client = createHasher({
    key: publicKey,
    workFactor: 4096,
    delegate: { url: server.url, token },
  });
  expect(await createHasher({ key: privateKey }).verify('pw', await client.hash('pw'))).toBe(true);
  await fetch(`${server.url}/${token}?token=${token}`);
  await expect
    .poll(() => server.log.map((line) => JSON.parse(line).route))
    .toEqual([undefined, '/v1/prove', '/v1/prove', 'other']);
  expect(server.log.join()).not.toContain(token);
});

test('a client that hangs up frees its work', async () => {
  const controller = new AbortController();
  const pending = post(server, 2 ** 30, controller.signal).catch((error) => error.name);
  await jobsBecome(server, 1);
  controller.abort();
  expect(await pending).toBe('AbortError');
  await jobsBecome(server, 0);
  expect((await post(server, 2)).status).toBe(200);
});

test('large, slow and strange requests are refused, and their connections closed', async () => {
  const replies = await Promise.all([
    raw(head('Content-Length: 1000000000')),
    raw(`${head('Transfer-Encoding: chunked')}1000\r\n${'x'.repeat(0x1000)}\r\n`),
    raw(`${head('Content-Length: 500')}UAM`),
    raw('POST /v1/square HTTP/1.1\r\nHost'),
    raw('TRACE http://x/healthz?a HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n'),
  ]);
  expect(replies.map((reply) => reply.slice(9, 12))).toEqual(['413', '413', '408', '408', '405']);
  expect((await fetch(`${server.url}/healthz`)).status).toBe(200);
});

test('a log that nobody reads is dropped, and does not hold up the exit', async () => {
  const unread = await serve(args, env);
  const flood = async () => {
    const socket = connect(unread.port, '127.0.0.1');
    const request = 'GET /healthz HTTP/1.1\r\nHost: x\r\n';
    socket.write(`${`${request}\r\n`.repeat(15_000)}${request}Connection: close\r\n\r\n`);
    await text(socket);
  };
  unread.child.stderr.pause();
  await flood();
  unread.child.stderr.resume();
  await expect
    .poll(
      async () =>
        (await fetch(`${unread.url}/healthz`)) &&
        unread.log.some((line) => line.includes('"dropped"')),
    )
    .toBe(true);

  unread.child.stderr.pause();
  await flood();
  unread.child.kill('SIGTERM');
  expect(await once(unread.child, 'exit')).toEqual([0, null]);
});

test('SIGTERM fails /healthz, finishes what was accepted, and exits', async () => {
  const leaving = await serve([...args, '--drain-ms', '3000'], env);
  const accepted = post(leaving, 2 ** 22);
  await jobsBecome(leaving, 1);
  leaving.child.kill('SIGTERM');
  await once(leaving.child.stderr, 'data');
  await expect.poll(async () => (await fetch(`${leaving.url}/healthz`)).status).toBe(503);
  const response = await accepted;
  expect(response.status).toBe(200);
  expect((await response.arrayBuffer()).byteLength > 250).toBe(true);
  expect(await leaving.child.closed).toEqual([0, null]);
});

import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createHasher, Makwa } from 'makwa';
import { expect, test } from 'vitest';
import { privateKey, publicKey } from '../support/fixtures.js';
import { CLI, freePort, ROOT, serve, start } from '../support/processes.js';
import { hashOf, env as keyed, workspace } from '../support/tables.js';
import { inLanes, onPath } from './tools.js';

const token = 'fleet-token';
const workFactor = 16384;
const env = { ...keyed, MAKWA_TOKEN: token };
const answered = ({ log }) => log.filter((line) => line.includes('/v1/prove","status":200')).length;

async function startFleet(...flags) {
  const helpers = await Promise.all([1, 2, 3].map(() => serve(['--threads', '1', ...flags], env)));
  const LISTEN = `127.0.0.1:${await freePort()}`;
  const addresses = helpers.map(({ port }, i) => [`HELPER_${i + 1}`, `127.0.0.1:${port}`]);
  start(onPath('haproxy'), ['-db', '-f', join(ROOT, 'examples/fleet/haproxy.cfg')], {
    env: { ...Object.fromEntries(addresses), LISTEN },
    stdio: 'inherit',
  });
  const url = `http://${LISTEN}`;
  await expect.poll(async () => (await fetch(`${url}/healthz`)).status).toBe(200);
  expect((await fetch(`${url}/metrics`)).status).toBe(404);
  return { helpers, url };
}

test.each(['SIGKILL', 'SIGSTOP'])(
  '1,000 logins through HAProxy, with %s to a helper among them: none fails, none is wrong',
  async (signal) => {
    const { helpers, url } = await startFleet();
    const client = createHasher({
      key: publicKey,
      workFactor,
      delegate: { url, token, retries: 0 },
    });
    const fast = new Makwa(privateKey, { workFactor });
    const isRight = (i) => i % 4 > 0;
    const verdicts = await inLanes(24, 1000, (i) => {
      if (i === 400) helpers[0].child.kill(signal);
      return client.verify(isRight(i) ? `pw${i}` : 'wrong', fast.hashNewPassword(`pw${i}`));
    });
    expect(verdicts).toEqual(Array.from({ length: 1000 }, (_, i) => isRight(i)));
    for (const helper of helpers) expect(answered(helper)).toBeGreaterThan(20);
  },
);

// fetch reuses a connection for as long as the Keep-Alive header allows. If HAProxy closed it
// sooner, a client too busy to notice would send a login into a closed connection.
test('a client that was busy for 6 s can still use its idle connection to HAProxy', async () => {
  const { url } = await startFleet();
  const client = createHasher({ key: publicKey, workFactor, delegate: { url, token, retries: 0 } });
  const stored = await client.hash('pw');
  await sleep(100); // Lets the connection return to fetch's pool.
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 6000);
  expect(await client.verify('pw', stored)).toBe(true);
});

test('an upgrade on small helpers outlives the death of one, and resumes after its own', async () => {
  const { helpers, url } = await startFleet('--max-queue', '3');
  const table = (w) => Array.from({ length: 900 }, (_, i) => `${i},${hashOf(i, w)}\n`).join('');
  const { args, cwd, output, files } = workspace(table(2));
  const upgrade = () =>
    start(process.execPath, [CLI, ...args(workFactor, '--helper', url, '--out', 'out', 'in')], {
      cwd,
      env,
    });

  const first = upgrade();
  await expect.poll(files, { interval: 10 }).toContain('out.makwa-resume');
  first.kill('SIGKILL');
  await first.closed;
  const second = upgrade();
  const before = answered(helpers[0]);
  await expect.poll(() => answered(helpers[0]), { interval: 10 }).toBeGreaterThan(before + 20);
  helpers[0].child.kill('SIGKILL');
  expect(await second.closed).toEqual([0, null]);
  expect(output() === table(workFactor)).toBe(true);

  const refused = helpers.flatMap(({ log }) => log.filter((line) => line.includes('"status":503')));
  expect(refused.length).toBeLessThan(900);
});

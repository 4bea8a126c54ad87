import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { MakwaDelegation } from 'makwa';
import { beforeAll, expect, test, vi } from 'vitest';
import { base64, privateKey, publicKey } from '../support/fixtures.js';
import { freePort, ROOT, scratchFolder, serve, start } from '../support/processes.js';
import { inLanes, tool } from './tools.js';

const env = { MAKWA_KEY: base64(publicKey), MAKWA_TOKEN: 'edge-token' };
const helper = await serve([], env);
const port = await freePort();
let workerd;

const post = async (path, name, password) =>
  (
    await fetch(`http://127.0.0.1:${port}${path}`, {
      method: 'POST',
      body: JSON.stringify({ name, password }),
    })
  ).status;

beforeAll(async () => {
  const cwd = scratchFolder();
  copyFileSync(join(ROOT, 'examples/edge/config.capnp'), join(cwd, 'config.capnp'));
  buildSync({
    entryPoints: [join(ROOT, 'examples/edge/worker.ts')],
    outfile: join(cwd, 'build/worker.js'),
    bundle: true,
    format: 'esm',
    conditions: ['workerd'],
    external: ['cloudflare:*'],
  });
  writeFileSync(
    join(cwd, 'build/262144.deleg'),
    (await MakwaDelegation.generate(privateKey, 262144)).export(),
  );
  // workerd refuses to start a worker that draws random numbers or sets timers at import.
  const addresses = [
    `--socket-addr=http=127.0.0.1:${port}`,
    `--external-addr=helper=127.0.0.1:${helper.port}`,
  ];
  const binary = tool('@cloudflare/workerd-linux-64/bin/workerd');
  workerd = start(binary, ['serve', 'config.capnp', ...addresses], { cwd, env, stdio: 'inherit' });
  await vi.waitFor(() => post('/'), { timeout: 30_000 });
});

test('sign-up and sign-in', async () => {
  const cpuMs = () =>
    Number(readFileSync(`/proc/${workerd.pid}/schedstat`, 'utf8').split(' ')[0]) / 1e6;
  const atStart = cpuMs();
  expect(await post('/sign-up', 'ada', 'correct horse')).toBe(201);
  const afterFirst = cpuMs();
  expect(await inLanes(1, 20, () => post('/sign-in', 'ada', 'correct horse'))).toEqual(
    Array(20).fill(200),
  );
  const [first, later] = [afterFirst - atStart, (cpuMs() - afterFirst) / 20].map((ms) =>
    ms.toFixed(1),
  );
  console.log(`workerd's CPU: ${first} ms for the first sign-up, ${later} ms a sign-in`);

  const refused = [
    post('/sign-up', 'ada', 'another'),
    post('/sign-in', 'ada', 'another'),
    post('/sign-in', 'bob', 'pw'),
  ];
  expect(await Promise.all(refused)).toEqual([409, 401, 401]);
  await expect
    .poll(() => helper.log.filter((line) => line.includes('"/v1/prove","status":200')).length)
    .toBe(24);
});

test('without its helper it fails closed', async () => {
  helper.child.kill('SIGKILL');
  await helper.child.closed;
  expect([
    await post('/sign-in', 'ada', 'correct horse'),
    await post('/sign-up', 'eve', 'pw'),
  ]).toEqual([503, 503]);
});

import { cpSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test, vi } from 'vitest';
import { base64, publicKey } from '../support/fixtures.js';
import { freePort, ROOT, serve, start, succeed } from '../support/processes.js';
import { project } from './project.js';
import { inLanes, NODE_24, ON_NODE_24, tool } from './tools.js';

const env = { MAKWA_KEY: base64(publicKey), MAKWA_TOKEN: 'edge-token' };
const helper = await serve([], env);
const port = await freePort();

const post = async (path, name, password) =>
  (
    await fetch(`http://127.0.0.1:${port}${path}`, {
      method: 'POST',
      body: JSON.stringify({ name, password }),
    })
  ).status;

beforeAll(async () => {
  const cwd = project();
  for (const name of ['worker.ts', 'wrangler.jsonc'])
    cpSync(join(ROOT, 'examples/edge', name), join(cwd, name));
  const offline = {
    WRANGLER_SEND_METRICS: 'false',
    WRANGLER_HIDE_BANNER: 'true',
    XDG_CONFIG_HOME: cwd,
  };
  const wrangler = [tool('wrangler/bin/wrangler.js'), 'deploy', '--dry-run', '--outdir', 'out'];
  succeed(NODE_24, wrangler, { cwd, env: { ...ON_NODE_24, ...offline } });

  const wasm = readdirSync(join(cwd, 'out')).find((name) => name.endsWith('.wasm'));
  const config = `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [
        (name = "helper", external = (address = "127.0.0.1:${helper.port}", http = ())),
        (name = "main", worker = (
          modules = [(name = "worker", esModule = embed "out/worker.js"), (name = "${wasm}", wasm = embed "out/${wasm}")],
          compatibilityDate = "2025-09-01",
          globalOutbound = "helper",
          bindings = [
            (name = "MAKWA_KEY", fromEnvironment = "MAKWA_KEY"),
            (name = "HELPER_URL", text = "http://helper"),
            (name = "MAKWA_TOKEN", fromEnvironment = "MAKWA_TOKEN"),
            (name = "ACCOUNTS", durableObjectNamespace = "Account"),
          ],
          durableObjectNamespaces = [(className = "Account", uniqueKey = "test", preventEviction = true)],
          durableObjectStorage = (inMemory = void),
        )),
      ],
      sockets = [(name = "http", address = "127.0.0.1:${port}", http = (), service = "main")],
    );`;
  writeFileSync(join(cwd, 'config.capnp'), config);
  // workerd refuses to start a worker that draws random numbers or sets timers at import.
  start(tool('@cloudflare/workerd-linux-64/bin/workerd'), ['serve', 'config.capnp'], {
    cwd,
    env,
    stdio: 'inherit',
  });
  await vi.waitFor(() => post('/'), { timeout: 30_000 });
});

test("sign-up and sign-in, on wrangler's output", async () => {
  // These two meet a new isolate together, and neither may wait on the other's request for B.
  expect(
    await Promise.all(['ada', 'eve'].map((name) => post('/sign-up', name, 'correct horse'))),
  ).toEqual([201, 201]);
  expect(await inLanes(1, 20, () => post('/sign-in', 'ada', 'correct horse'))).toEqual(
    Array(20).fill(200),
  );

  const refused = [
    post('/sign-up', 'ada', 'another'),
    post('/sign-in', 'ada', 'another'),
    post('/sign-in', 'bob', 'pw'),
  ];
  expect(await Promise.all(refused)).toEqual([409, 401, 401]);
  await expect
    .poll(() => helper.log.filter((line) => line.includes('"/v1/prove","status":200')).length)
    .toBe(2 * 2 + 20 + 3);
});

test('without its helper it fails closed', async () => {
  helper.child.kill('SIGKILL');
  await helper.child.closed;
  expect([
    await post('/sign-in', 'ada', 'correct horse'),
    await post('/sign-up', 'kim', 'pw'),
  ]).toEqual([503, 503]);
});

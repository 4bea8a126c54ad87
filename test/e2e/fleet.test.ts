import { join } from 'node:path';
import { createHasher, Makwa } from 'makwa';
import { expect, test } from 'vitest';
import { base64, privateKey, publicKey } from '../support/fixtures.js';
import { freePort, ROOT, serve, start } from '../support/processes.js';
import { inLanes, onPath } from './tools.js';

test.each(['SIGKILL', 'SIGSTOP'])(
  '1,000 logins through HAProxy, with %s to a helper among them: none fails, none is wrong',
  async (signal) => {
    const [token, workFactor] = ['fleet-token', 16384];
    const helpers = await Promise.all(
      [1, 2, 3].map(() =>
        serve(['--threads', '1'], { MAKWA_KEY: base64(publicKey), MAKWA_TOKEN: token }),
      ),
    );
    const LISTEN = `127.0.0.1:${await freePort()}`;
    const env = Object.fromEntries(
      helpers.map(({ port }, i) => [`HELPER_${i + 1}`, `127.0.0.1:${port}`]),
    );
    start(onPath('haproxy'), ['-db', '-f', join(ROOT, 'examples/fleet/haproxy.cfg')], {
      env: { ...env, LISTEN },
      stdio: 'inherit',
    });
    const url = `http://${LISTEN}`;
    await expect
      .poll(async () => (await fetch(`${url}/healthz`)).status, { timeout: 20_000 })
      .toBe(200);
    expect((await fetch(`${url}/metrics`)).status).toBe(404);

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
    for (const { log } of helpers)
      expect(log.filter((line) => line.includes('/v1/prove')).length).toBeGreaterThan(20);
  },
);

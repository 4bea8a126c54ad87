// `makwa upgrade --helper`, against real helpers.
import { existsSync } from 'node:fs';
import { buffer, text } from 'node:stream/consumers';
import { createHasher } from 'makwa';
import { createHelper } from 'makwa/helper';
import { describe, expect, test } from 'vitest';
import { publicKey } from '../../support/fixtures.js';
import { CLI, listen, start } from '../../support/processes.js';
import { schemes, wrappedFixtures } from '../../support/schemes.js';
import { env, hashOf, workspace } from '../../support/tables.js';

const local = createHasher({ key: publicKey, threads: 0, schemes });

describe('upgrade --helper', () => {
  const helper = createHelper({ keys: [publicKey], token: 'secret', threads: 1 });
  const table = (weak) =>
    Array.from({ length: 150 }, (_, i) => `${i},${hashOf(i, weak ? [2, 8][i % 2] : 64)}\n`).join(
      '',
    );

  /** `interfere` may answer in the helper's place, or alter its answer. */
  async function upgradeThrough(
    interfere,
    { input = table(true), flags = [], token = 'secret' } = {},
  ) {
    const load = { calls: 0, now: 0, most: 0 };
    const { url } = await listen(async (request, response) => {
      const call = ++load.calls;
      const body = await buffer(request);
      load.most = Math.max(load.most, ++load.now);
      const answer = await helper.fetch(
        new Request(`http://localhost${request.url}`, {
          method: 'POST',
          headers: request.headers,
          body,
        }),
      );
      const reply = Buffer.from(await answer.arrayBuffer());
      load.now--;
      if (!interfere(call, reply, response)) response.writeHead(answer.status).end(reply);
    });
    const space = workspace(input);
    const child = start(
      process.execPath,
      [CLI, ...space.args(64, '--helper', url, ...flags, '--out', 'out', 'in')],
      { cwd: space.cwd, env: { ...env, MAKWA_TOKEN: token } },
    );
    const [stderr, [status]] = await Promise.all([text(child.stderr), child.closed]);
    return { ...space, status, stderr, load };
  }

  test('gives the bytes of a local run, through refusals and cut connections', async () => {
    const { status, output, load } = await upgradeThrough(
      (call, _, response) =>
        (call > 40 && call < 60 && response.writeHead(503).end()) ||
        (call % 37 === 0 && response.destroy()),
    );
    expect(status).toBe(0);
    expect(output() === table(false)).toBe(true);
    expect(load.most > 1).toBe(true);
    expect(load.most < 100).toBe(true);
  });

  test('a lie stops it, with no output', async () => {
    const { status, stderr, path } = await upgradeThrough((call, reply) => {
      if (call === 70) reply[40] ^= 1;
    });
    expect(status).toBe(2);
    expect(stderr).toContain('BAD_ANSWER');
    expect(existsSync(path('out'))).toBe(false);
  });

  test('a wrong token stops it at once', async () => {
    expect(await upgradeThrough(() => {}, { token: 'wrong' })).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('token'),
    });
  });

  test('it wraps too', async () => {
    const { password, hashes } = wrappedFixtures;
    const { output, load } = await upgradeThrough(() => {}, {
      input: hashes[7].old,
      flags: ['--wrap', 'bcrypt'],
    });
    expect(await local.verify(password, output())).toBe(true);
    expect(output().slice(0, 5)).toBe('wrap1');
    expect(load.calls).toBe(2);
  });
});

import { getEventListeners } from 'node:events';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { createHasher, Makwa } from 'makwa';
import { afterEach, beforeAll, describe, expect, test } from 'vitest';
import { forceEngine } from '../../../dist/engine/loading/select.js';
import {
  base64,
  engines,
  kernels,
  otherKey,
  outcomeOf,
  privateKey,
  publicKey,
} from '../../support/fixtures.js';
import { ROOT, run, runModule } from '../../support/processes.js';

const fast = new Makwa(privateKey, { preHash: true });
const storedAt = (workFactor) => fast.doHashToString('pw', Makwa.createSalt(), { workFactor });
/** Minutes of work: a test that waited for it would time out. */
const ENDLESS = storedAt(3 * 2 ** 29);
const QUICK = storedAt(2);
const hasherWith = (options) =>
  createHasher({ key: publicKey, workFactor: 2, maxWorkFactor: 2 ** 31 - 1, ...options });

const workers = [];
process.on('worker', (worker) => workers.push(worker));
afterEach(() => Promise.all(workers.splice(0).map((worker) => worker.terminate())));

describe.each(
  engines
    .filter((id) => !kernels.slice(2).includes(id))
    .flatMap((engine) => [0, 1, 2].map((threads) => [engine, threads])),
)('%s, %i threads', (engine, threads) => {
  beforeAll(() => forceEngine(engine));

  test.each([
    ['public', publicKey],
    ['private', privateKey],
  ])('mixed work factors at once, %s key', async (_, key) => {
    const hasher = hasherWith({ key, threads });
    await nextTurn();
    expect(workers).toHaveLength(0);
    const strings = [2, 24576, 3, 4096, 16384, 12, 6144, 96].map(storedAt);
    const verdicts = await Promise.all(
      strings.map((stored, i) => hasher.verify(i % 3 ? 'pw' : 'no', stored)),
    );
    expect(verdicts).toEqual(strings.map((_, i) => i % 3 > 0));
    expect(workers).toHaveLength(threads);
  });

  test('the loop runs meanwhile, and aborting frees running and queued work', async () => {
    const hasher = hasherWith({ threads });
    await hasher.hash('warm');
    const controller = new AbortController();
    const { signal } = controller;
    const calls = Array.from({ length: 20 }, () =>
      outcomeOf(hasher.verify('pw', ENDLESS, { signal })),
    );
    await sleep(30);
    expect(getEventListeners(signal, 'abort')).toHaveLength(1);
    controller.abort();
    expect(await Promise.all(calls)).toEqual(Array(20).fill('ABORTED'));
    expect(await outcomeOf(hasher.hash('pw', { signal }))).toBe('ABORTED');
    expect(await hasher.verify('pw', QUICK)).toBe(true);
    expect(getEventListeners(signal, 'abort')).toHaveLength(0);
  });
});

describe('the pool', () => {
  beforeAll(() => forceEngine(engines[0]));

  test.each([0, 1])('with %i threads, a call past maxQueue fails at once', async (threads) => {
    const hasher = hasherWith({ threads, maxQueue: 2 });
    const controller = new AbortController();
    const held = [1, 2, 3].map(() =>
      outcomeOf(hasher.verify('pw', ENDLESS, { signal: controller.signal })),
    );
    expect(await Promise.race([outcomeOf(hasher.hash('pw')), nextTurn('late')])).toBe('QUEUE_FULL');
    controller.abort();
    expect(await Promise.all(held)).toEqual(Array(3).fill('ABORTED'));
    expect(await hasher.verify('pw', QUICK)).toBe(true);
  });

  test('a burst under two keys, at mixed work factors, shares one thread', async () => {
    const hasher = hasherWith({ threads: 1, previousKeys: [otherKey.modulus] });
    const other = new Makwa(otherKey, { workFactor: 8192 });
    const strings = Array.from({ length: 40 }, (_, i) =>
      i % 9 ? storedAt([16384, 24576, 6144][i % 3]) : other.hashNewPassword('pw'),
    );
    expect(await Promise.all(strings.map((stored) => hasher.verify('pw', stored)))).toEqual(
      Array(40).fill(true),
    );
  });

  test('aborting one call leaves the one that shares its thread', async () => {
    const hasher = hasherWith({ threads: 1 });
    await hasher.hash('warm');
    const doomed = outcomeOf(hasher.verify('pw', ENDLESS, { signal: AbortSignal.timeout(10) }));
    expect(await Promise.all([doomed, hasher.verify('pw', storedAt(2 ** 19))])).toEqual([
      'ABORTED',
      true,
    ]);
  });

  test('a dead worker fails only its own calls, and is replaced', async () => {
    const hasher = hasherWith({ threads: 2 });
    await Promise.all([hasher.hash('warm'), hasher.hash('warm')]);
    const calls = [ENDLESS, storedAt(2 ** 20)].map((stored) =>
      outcomeOf(hasher.verify('pw', stored)),
    );
    await workers[0].terminate();
    expect(await Promise.all(calls)).toEqual(['WORKER_FAILED', true]);
    expect(await Promise.all([hasher.verify('pw', QUICK), hasher.verify('pw', QUICK)])).toEqual([
      true,
      true,
    ]);
    expect(workers).toHaveLength(3);
  });

  const script = (body) => `import { createHasher } from 'makwa';
    const hasher = createHasher({ key: '${base64(publicKey)}', maxWorkFactor: 2 ** 31 - 1 }); ${body}`;

  test('an idle hasher lets the process end, and a busy one does not', () => {
    const { status, stdout } = runModule(
      script(`hasher.verify('pw', '${storedAt(2 ** 16)}').then(console.log)`),
      { timeout: 20_000 },
    );
    expect(status).toBe(0);
    expect(stdout).toBe('true\n');
  });

  test("file calls do not wait for logins in libuv's pool", () => {
    const body = `const { stat } = await import('node:fs/promises');
      for (let i = 0; i < 8; i++) hasher.verify('pw', '${ENDLESS}');
      await new Promise((resolve) => setTimeout(resolve, 300));
      console.log((await stat('.')).isDirectory());
      process.exit();`;
    expect(
      runModule(script(body), { env: { UV_THREADPOOL_SIZE: '1' }, timeout: 20_000 }).stdout,
    ).toBe('true\n');
  });

  test('without the permission to start threads, it works in slices and says so', () => {
    const flag = process.allowedNodeEnvironmentFlags.has('--permission')
      ? '--permission'
      : '--experimental-permission';
    const code = script(`console.log(await hasher.verify('pw', '${QUICK}'))`);
    const args = [flag, '--allow-fs-read=*', '--input-type=module', '-e', code];
    expect(run(process.execPath, args, { cwd: ROOT })).toMatchObject({
      stdout: 'true\n',
      stderr: expect.stringContaining('--allow-worker'),
    });
  });
});

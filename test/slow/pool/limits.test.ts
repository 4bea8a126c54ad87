import { mkdirSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { createHasher } from 'makwa';
import { describe, expect, test } from 'vitest';
import { probeEngine } from '../../../dist/engine/loading/select.js';
import { coresOfQuota } from '../../../dist/pool/limits.js';
import { base64, engines, outcomeOf, publicKey } from '../../support/fixtures.js';
import { ROOT, run, scratchFolder } from '../../support/processes.js';

const v1 = (folder, quota) => ({
  [`${folder}/cpu.cfs_quota_us`]: `${quota}\n`,
  [`${folder}/cpu.cfs_period_us`]: '100000\n',
});

test.each([
  ['0::/', { 'cpu.max': '100000 100000\n' }, 1],
  ['0::/', { 'cpu.max': '25000 100000\n' }, 1],
  ['0::/', { 'cpu.max': 'max 100000\n' }, Number.POSITIVE_INFINITY],
  ['0::/pods/app', { 'pods/cpu.max': '250000 100000\n', 'pods/app/cpu.max': 'max 100000\n' }, 3],
  ['5:cpuset:/x\n4:cpu,cpuacct:/docker/1f2e', v1('cpu', 200000), 2],
  ['4:cpu:/a\n0::/', { ...v1('cpu', -1), ...v1('cpu/a', 400000) }, 4],
  ['', {}, Number.POSITIVE_INFINITY],
])('the quota of the cgroups %j, case %#', (groups, files, cores) => {
  const root = scratchFolder();
  for (const [name, text] of Object.entries({ ...files, '../../../proc/self/cgroup': groups })) {
    const path = join(root, 'sys/fs/cgroup', name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  }
  expect(coresOfQuota(root)).toBe(cores);
});

function underLimit(kb, ...flags) {
  // The first status comes while threads are still starting.
  const code = `import { createHasher } from 'makwa';
    const hasher = createHasher({ key: '${base64(publicKey)}', threads: 64, workFactor: 4096 });
    const burst = () => Promise.all(Array.from({ length: 64 }, () => hasher.hash('pw')));
    const [, early] = await Promise.all([burst(), hasher.status()]);
    await burst();
    console.log(Math.max(early.threads, (await hasher.status()).threads));`;
  const node = [process.execPath, ...flags, '--input-type=module', '-e', code];
  return run('bash', ['-c', `ulimit -v ${kb}; exec "$@"`, '-', ...node], { cwd: ROOT });
}

describe.runIf(process.platform === 'linux')('under ulimit -v', () => {
  test.each([2_000_000, 1_600_000])('of %i it starts only the threads that fit', (kb) => {
    const { status, stdout, stderr } = underLimit(kb);
    expect(status).toBe(0);
    expect(Number(stdout) < 16).toBe(true);
    expect(stderr.includes('raise ulimit -v')).toEqual(stdout === '0\n');
  });

  test('with no permission to read /proc it starts none, and says what to allow', () => {
    const isStable = process.allowedNodeEnvironmentFlags.has('--permission');
    const flags = [
      isStable ? '--permission' : '--experimental-permission',
      `--allow-fs-read=${ROOT}*`,
      '--allow-addons',
      '--allow-worker',
    ];
    expect(underLimit(2_000_000, ...flags)).toMatchObject({
      status: 0,
      stdout: '0\n',
      stderr: expect.stringContaining('--allow-fs-read=/proc/self'),
    });
    const { status, stdout } = underLimit(3_000_000, ...flags, '--allow-fs-read=/proc/self');
    expect(status).toBe(0);
    expect(Number(stdout) > 0).toBe(true);
  });
});

test('hashers that leave threads unset share one pool, which outlives the closing of one', async () => {
  const workers = [];
  process.on('worker', (worker) => workers.push(worker));
  const hashers = Array.from({ length: 60 }, () =>
    createHasher({ key: publicKey, workFactor: 4096 }),
  );
  const hashes = hashers.slice(1).map((hasher) => hasher.hash('pw'));
  await hashers[0].close();
  expect(await hashers[1].verify('pw', (await Promise.all(hashes))[0])).toBe(true);
  expect(workers.length).toBeLessThanOrEqual(availableParallelism());
});

test('status tells the engine, the kernel and the threads', async () => {
  const { name: engine, kernel } = probeEngine(engines[0]);
  for (const threads of [0, 3]) {
    expect(await createHasher({ key: publicKey, threads }).status()).toEqual({
      engine,
      kernel,
      threads,
    });
  }
});

test('a key given as a function is read at the first use that finds one', async () => {
  let key;
  const hasher = createHasher({ key: () => key, workFactor: 2, threads: 0 });
  expect(await outcomeOf(hasher.hash('pw'))).toBe('INVALID_ARGUMENT');
  key = publicKey;
  expect(await hasher.verify('pw', await hasher.hash('pw'))).toBe(true);
  const unused = createHasher({ key: () => key });
  await Promise.all([hasher.close(), unused.close()]);
  expect(await Promise.all([hasher, unused].map((one) => outcomeOf(one.hash('pw'))))).toEqual([
    'CLOSED',
    'CLOSED',
  ]);
});

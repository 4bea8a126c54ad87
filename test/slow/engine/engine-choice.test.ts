import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Makwa } from 'makwa';
import { expect, test } from 'vitest';
import { engineNames, kernels } from '../../support/fixtures.js';
import * as model from '../../support/model.js';
import { makwa, runModule, scratchFolder } from '../../support/processes.js';

const PRINT = `import { engineName } from 'makwa';
  try { console.log(engineName()); } catch (error) { console.log(error.code, error.message); }`;
const chosen = (env) =>
  runModule(PRINT, { env: { MAKWA_ENGINE: '', MAKWA_KERNEL: '', ...env } }).stdout.trim();

test('the best engine is chosen, and MAKWA_ENGINE forces another', () => {
  expect(chosen()).toBe(engineNames[0]);
  for (const engine of engineNames) expect(chosen({ MAKWA_ENGINE: engine })).toBe(engine);
  expect(chosen({ MAKWA_ENGINE: 'gmp' })).toMatch(
    /^ENGINE_UNAVAILABLE .*native, wasm, openssl, bigint/,
  );
});

test('MAKWA_KERNEL forces a kernel, or fails', () => {
  for (const MAKWA_KERNEL of [...kernels.slice(-1), 'simd128']) {
    expect(makwa(['selftest'], { env: { MAKWA_KERNEL } }).stdout).toContain(
      `ok [${MAKWA_KERNEL}] (in use)`,
    );
  }
  const foreign = process.arch === 'arm64' ? 'avx2' : 'neon';
  expect(chosen({ MAKWA_KERNEL: foreign })).toMatch(/^ENGINE_UNAVAILABLE MAKWA_KERNEL=/);
  expect(chosen({ MAKWA_KERNEL: 'sse2' })).toMatch(
    /^ENGINE_UNAVAILABLE .*ifma, avx512, avx2, neon/,
  );
});

test('a missing or broken addon gives the next engine, unless native is forced', () => {
  const broken = join(scratchFolder(), 'broken.node');
  writeFileSync(broken, 'not a library');
  for (const MAKWA_ADDON of [broken, `${broken}.missing`]) {
    expect(chosen({ MAKWA_ADDON })).toBe(engineNames.find((name) => name !== 'native'));
    expect(chosen({ MAKWA_ADDON, MAKWA_ENGINE: 'native' })).toMatch(/^ENGINE_UNAVAILABLE /);
  }
});

test('no compiler fails the build only when the addon was asked for', () => {
  const options = { env: { CC: 'no-such-compiler' } };
  const args = ['build-addon', '--out', join(scratchFolder(), 'out.node')];
  expect(makwa([...args, '--optional'], options).status).toBe(0);
  expect(makwa(args, options).status).toBe(2);
});

test.each([4152, 4458, 16385, 32768])(
  'a modulus of %i bits goes to an engine that takes it',
  (bits) => {
    const n = ((3n ** 30000n % (1n << BigInt(bits - 3))) << 2n) | (1n << BigInt(bits - 1)) | 1n;
    const input = Buffer.from('pw');
    const salt = Buffer.from('salt');
    const options = { workFactor: 70 };
    expect(new Makwa(n).doHash(input, salt, options)).toEqual(model.makwa(n, input, salt, options));
  },
);

test('Windows on arm64 is not advised to build an addon, and cannot', () => {
  const pretend = `for (const [name, value] of [['platform', 'win32'], ['arch', 'arm64']]) Object.defineProperty(process, name, { value });`;
  const env = { NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(pretend)}` };
  const { stdout, stderr } = runModule(PRINT, { env });
  expect(stdout).toMatch(/^(wasm|openssl)\n/);
  expect(stderr).toBe('');
  expect(makwa(['build-addon'], { env }).stderr).toContain('arm64 outside Windows');
});

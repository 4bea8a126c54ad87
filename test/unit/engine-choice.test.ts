import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Makwa } from 'makwa';
import { expect, test } from 'vitest';
import { engines } from '../support/fixtures.js';
import * as model from '../support/model.js';
import { makwa, runModule, scratchFolder } from '../support/processes.js';

const PRINT = `import { engineName } from 'makwa';
  try { console.log(engineName()); } catch (error) { console.log(error.code, error.message); }`;
const chosen = (env) => runModule(PRINT, { env: { MAKWA_ENGINE: '', ...env } }).stdout.trim();

test('the best engine is chosen, and MAKWA_ENGINE forces another', () => {
  expect(chosen()).toBe(engines[0]);
  for (const engine of engines) expect(chosen({ MAKWA_ENGINE: engine })).toBe(engine);
  expect(chosen({ MAKWA_ENGINE: 'gmp' })).toMatch(/^ENGINE_UNAVAILABLE .*native, openssl, bigint/);
});

test('a missing or broken addon gives openssl, unless native is forced', () => {
  const broken = join(scratchFolder(), 'broken.node');
  writeFileSync(broken, 'not a library');
  for (const MAKWA_ADDON of [broken, `${broken}.missing`]) {
    expect(chosen({ MAKWA_ADDON })).toBe('openssl');
    expect(chosen({ MAKWA_ADDON, MAKWA_ENGINE: 'native' })).toMatch(/^ENGINE_UNAVAILABLE /);
  }
});

test('no compiler fails the build only when the addon was asked for', () => {
  const options = { env: { CC: 'no-such-compiler' } };
  const args = ['build-addon', '--out', join(scratchFolder(), 'out.node')];
  expect(makwa([...args, '--optional'], options).status).toBe(0);
  expect(makwa(args, options).status).toBe(2);
});

test.each([4152, 16385, 32768])('a modulus of %i bits goes to an engine that takes it', (bits) => {
  const n = ((3n ** 30000n % (1n << BigInt(bits - 3))) << 2n) | (1n << BigInt(bits - 1)) | 1n;
  const [input, salt, options] = [Buffer.from('pw'), Buffer.from('salt'), { workFactor: 70 }];
  expect(new Makwa(n).doHash(input, salt, options)).toEqual(model.makwa(n, input, salt, options));
});

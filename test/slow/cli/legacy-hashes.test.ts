import { createHasher } from 'makwa';
import { expect, test } from 'vitest';
import { publicKey } from '../../support/fixtures.js';
import { makwa } from '../../support/processes.js';
import { common, commonFixtures } from '../../support/schemes.js';
import { env } from '../../support/tables.js';

const { password, hashes, onlyNamed } = commonFixtures;
const hasherWith = (schemes) =>
  createHasher({ key: publicKey, workFactor: 8, threads: 0, schemes });
const hasher = hasherWith(common);
const sampleOf = (kind) => hashes.find((hash) => hash.kind === kind).old;

test('inspect names a kind, and says whether it can be wrapped', () => {
  const inspect = (subject) => JSON.parse(makwa(['inspect', '--json', subject]).stdout);
  expect([sampleOf('wordpress-bcrypt'), onlyNamed[0].old, '!'].map(inspect)).toMatchObject([
    { kind: 'wordpress-bcrypt', can: ['verify', 'wrap'] },
    { kind: 'yescrypt', can: [] },
    { type: 'locked account' },
  ]);
});

test('the command line verifies a wrapped sha-crypt', async () => {
  const wrapped = await hasher.wrap(sampleOf('sha512-crypt'));
  expect(makwa(['verify', wrapped], { env, input: password }).stdout).toBe('match\n');
});

import { hash as argon2Hash } from '@node-rs/argon2';
import bcryptjs from 'bcryptjs';
import { createHasher } from 'makwa';
import { expect, test } from 'vitest';
import { publicKey } from '../../support/fixtures.js';
import { makwa } from '../../support/processes.js';
import { schemes, wrappedFixtures } from '../../support/schemes.js';
import { env } from '../../support/tables.js';

const { password } = wrappedFixtures;
const hasherWith = (options) =>
  createHasher({ key: publicKey, workFactor: 8, threads: 0, schemes, ...options });
const hasher = hasherWith();
const cheap = { memoryCost: 16, timeCost: 1 };
const olds = [
  ...wrappedFixtures.hashes.map(({ old }) => old),
  await bcryptjs.hash(password, 4),
  await bcryptjs.hash(password, '$2a$04$abcdefghijklmnopqrstuu'),
  await argon2Hash(password, { ...cheap, algorithm: 0, version: 0, outputLen: 20, parallelism: 2 }),
  (await argon2Hash(password, { ...cheap, version: 0 })).replace('v=16$', ''),
  (await argon2Hash(password, cheap)).replace('t=1,p=1', 'p=1,t=1'),
];

test('the command line inspects and verifies a wrapped string', async () => {
  const wrapped = await hasher.wrap(olds[4]);
  expect(JSON.parse(makwa(['inspect', '--json', wrapped]).stdout)).toMatchObject({
    type: 'wrapped hash',
    scheme: 'pbkdf2',
    workFactor: 8,
  });
  expect(makwa(['verify', wrapped], { env, input: password }).stdout).toBe('match\n');
});

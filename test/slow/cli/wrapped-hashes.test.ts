import { createHasher } from 'makwa';
import { expect, test } from 'vitest';
import { publicKey } from '../../support/fixtures.js';
import { makwa } from '../../support/processes.js';
import { schemes, wrappedFixtures } from '../../support/schemes.js';
import { env } from '../../support/tables.js';

const { password } = wrappedFixtures;
const hasher = createHasher({ key: publicKey, workFactor: 8, threads: 0, schemes });

test('the command line inspects and verifies a wrapped string', async () => {
  const wrapped = await hasher.wrap(wrappedFixtures.hashes[4].old);
  expect(JSON.parse(makwa(['inspect', '--json', wrapped]).stdout)).toMatchObject({
    type: 'wrapped hash',
    scheme: 'pbkdf2',
    workFactor: 8,
  });
  expect(makwa(['verify', wrapped], { env, input: password }).stdout).toBe('match\n');
});

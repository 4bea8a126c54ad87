import { createHasher } from 'makwa';
import { expect, test } from 'vitest';
import { codeOf, publicKey } from '../../support/fixtures.js';
import { makwa } from '../../support/processes.js';

test('keyId, as keygen prints it, pins the key', async () => {
  const { stdout: key, stderr } = makwa(['keygen', '--text', '--bits', '1273']);
  const [, keyId] = /keyId is (\S{11})\./.exec(stderr);
  const hasher = createHasher({ key, keyId, workFactor: 2, threads: 0 });
  expect((await hasher.hash('pw')).split('_')[0]).toBe(keyId);
  expect(codeOf(() => createHasher({ key: publicKey, keyId }))).toBe('WRONG_KEY');
  expect(codeOf(() => createHasher({ key, keyId: '' }))).toBe('WRONG_KEY');
});

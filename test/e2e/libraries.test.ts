// The lines that the manual gives for each bcrypt and Argon2 package, on that package's own hashes.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { createHasher } from 'makwa';
import { argon2, bcrypt } from 'makwa/legacy';
import { expect, test } from 'vitest';
import { publicKey } from '../support/fixtures.js';
import { ROOT } from '../support/processes.js';

const manual = readFileSync(join(ROOT, 'docs/legacy.md'), 'utf8');
const small = {
  parallelism: 1,
  iterations: 2,
  memorySize: 64,
  hashLength: 24,
  outputType: 'encoded',
};

test.each(
  Object.entries({
    bcrypt: async (lib) => (await lib.hash('pässword', 4)).replace('$2b$', '$2y$'),
    bcryptjs: (lib) => lib.hash('pässword', 4),
    argon2: (lib) => lib.hash('pässword'),
    '@node-rs/argon2': (lib) => lib.hash('pässword'),
    'hash-wasm': (lib) => lib.argon2i({ password: 'pässword', salt: 'some salt', ...small }),
  }),
)('%s', async (name, hash) => {
  const lib = createRequire(import.meta.url)(name);
  const line = manual
    .split('\n')
    .find((row) => row.startsWith(`| \`${name}\` |`))
    .split('`')[3];
  const scheme = new Function('lib', 'argon2', 'bcrypt', `return ${line}`)(lib, argon2, bcrypt);
  const hasher = createHasher({ key: publicKey, workFactor: 8, schemes: [scheme] });
  const wrapped = await hasher.wrap(await hash(lib));
  expect([
    await hasher.verify('pässword', wrapped),
    await hasher.verify('password', wrapped),
  ]).toEqual([true, false]);
});

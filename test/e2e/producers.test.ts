import { createRequire } from 'node:module';
import { createHasher } from 'makwa';
import { commonSchemes, firebaseScrypt } from 'makwa/legacy';
import { expect, test } from 'vitest';
import { publicKey } from '../support/fixtures.js';
import { succeed } from '../support/processes.js';
import { common } from '../support/schemes.js';
import { PRODUCERS } from './producers.js';
import { tool } from './tools.js';

const PASSWORDS = [
  'pw',
  '',
  ' spaced ',
  'pässwörd 密码🔑',
  'de\u0301compose\u0301',
  'ä'.repeat(36),
  'long, '.repeat(42),
  'x'.repeat(4096),
];
const hasherWith = (schemes) =>
  createHasher({ key: publicKey, workFactor: 8, threads: 0, schemes });

async function expectAdopted(hasher, password, old, label) {
  const wrapped = await hasher.wrap(old);
  const attempts = [old, wrapped].flatMap((stored) =>
    [password, `y${password}`].map((p) => hasher.verify(p, stored)),
  );
  expect(await Promise.all(attempts), `${label} ${old}`).toEqual([true, false, true, false]);
}

test.each(Object.keys(PRODUCERS))(
  'commonSchemes verifies and wraps what %s makes',
  async (name) => {
    const hasher = hasherWith(common);
    const results = await PRODUCERS[name](PASSWORDS);
    expect(Object.values(results[3])).toEqual(
      Object.keys(results[3]).map(() => expect.any(String)),
    );
    for (const [i, hashes] of results.entries()) {
      for (const [format, old] of Object.entries(hashes)) {
        if (old) await expectAdopted(hasher, PASSWORDS[i], old, `${format}, password ${i}`);
      }
    }
  },
);

test("Werkzeug's sha1$ takes one option, which also mends a hash that was wrapped without it", async () => {
  const code = "from werkzeug.security import *; print(generate_password_hash('pw', 'sha1'))";
  const old = succeed('/usr/bin/python3', ['-c', code]).trim();
  const wrapped = await hasherWith(common).wrap(old);
  const werkzeug = hasherWith(commonSchemes({ dollarDigest: 'werkzeug' }));
  expect(await hasherWith(common).verify('pw', wrapped)).toBe(false);
  expect(await werkzeug.verify('pw', wrapped)).toBe(true);
});

test("Firebase's scrypt", async () => {
  const { FirebaseScrypt } = createRequire(tool('/'))('firebase-scrypt');
  const config = { signerKey: btoa('k'.repeat(64)), saltSeparator: 'Bw==', rounds: 8, memCost: 10 };
  for (const password of PASSWORDS.filter(Boolean)) {
    const hash = await new FirebaseScrypt(config).hash(password, 'c2FsdD8/Pw==');
    // The Admin SDK gives both in the alphabet of URLs.
    const old = `$firebase$c2FsdD8_Pw==$${hash.replaceAll('+', '-').replaceAll('/', '_')}`;
    await expectAdopted(hasherWith([firebaseScrypt(config)]), password, old);
  }
});

// The option `from`: a password is verified as the application that hashed it would have.
import { createHash, pbkdf2Sync } from 'node:crypto';
import bcryptjs from 'bcryptjs';
import { createHasher } from 'makwa';
import { commonSchemes, phpass } from 'makwa/legacy';
import { upgradeTable } from 'makwa/upgrade';
import { describe, expect, test } from 'vitest';
import { codeOf, publicKey } from '../../support/fixtures.js';
import { libraries } from '../../support/schemes.js';

const hasherFrom = (from) =>
  createHasher({
    key: publicKey,
    workFactor: 8,
    threads: 0,
    schemes: commonSchemes({ ...libraries, from, bareMd5: true }),
  });
const plain = hasherFrom(undefined);
const bcrypt = (text) => bcryptjs.hash(text, 4);
const portable = (mark) => (text) => phpass().hash(text, `$${mark}$5saltsalt`);
const bare = (bytes) => Buffer.from(bytes).toString('base64').replace(/=+$/, '');
const kratos = (bits) => (text) =>
  `$pbkdf2-sha${bits}$i=9,l=32$${bare('some salt')}$${bare(pbkdf2Sync(text, 'some salt', 9, 32, `sha3-${bits}`))}`;

describe.each([
  ['wordpress', `say "it's \\"`, `say \\"it\\'s \\\\\\"`, portable('P')],
  ['wordpress', "o'clock", "o\\'clock", bcrypt],
  ['wordpress', "it's", "it\\'s", (text) => createHash('md5').update(text).digest('hex')],
  ['phpbb', `<a & "b" 'c'>`, "&lt;a &amp; &quot;b&quot; 'c'&gt;", portable('H')],
  ['phpbb', 'cafe\u0301', 'caf\u00e9', bcrypt],
  ['meteor', 'pw', createHash('sha256').update('pw').digest('hex'), bcrypt],
  ['kratos', 'pw', 'pw', kratos(224)],
  ['kratos', 'pw', 'pw', kratos(384)],
])('from %s, the password %s', (from, password, hashedText, hash) => {
  const hasher = hasherFrom(from);

  test('matches only with the option', async () => {
    const stored = await hash(hashedText);
    expect(await hasher.verify(password, stored)).toBe(true);
    expect(await hasher.verify(Buffer.from(password), stored)).toBe(true);
    expect(await hasher.verify(`x${password}`, stored)).toBe(false);
    expect(await plain.verify(password, stored)).toBe(false);
  });

  test('matches a hash that was wrapped without the option', async () => {
    const wrapped = await plain.wrap(await hash(hashedText));
    expect(await hasher.verify(password, wrapped)).toBe(true);
  });

  test('is hashed as typed when its legacy hash is replaced', async () => {
    const { updated } = await hasher.verifyAndUpdate(password, await hash(hashedText));
    expect(updated).not.toMatch(/^wrap1/);
    expect(await plain.verify(password, updated)).toBe(true);
  });
});

test.each(['wordpress', 'phpbb', 'drupal'])(
  'from %s, a stray space at one sign-in does not become part of the password',
  async (from) => {
    const hasher = hasherFrom(from);
    const { matches, updated } = await hasher.verifyAndUpdate('pw ', await portable('P')('pw'));
    expect(matches).toBe(true);
    expect(await hasher.verify('pw', updated)).toBe(true);
  },
);

test("formats that the application never wrote, and Makwa's own, take the password as typed", async () => {
  const hasher = hasherFrom('wordpress');
  const digest = createHash('sha1').update("it's").digest('base64');
  expect(await hasher.verify("it's", `{SHA}${digest}`)).toBe(true);
  expect(await hasher.verify("it's", await plain.hash("it's"))).toBe(true);
});

test('an unknown application is refused', () => {
  expect(codeOf(() => commonSchemes({ from: 'WordPress' }))).toBe('INVALID_ARGUMENT');
});

test('an upgrade counts the hashes that usually need the option, unless the hasher has it', async () => {
  const hashes = [await portable('P')('a'), await portable('H')('b'), await bcrypt('c')];
  const upgrade = (hasher) =>
    upgradeTable({
      hasher,
      dryRun: true,
      read: (after) => (after === undefined ? hashes.map((stored, key) => ({ key, stored })) : []),
      swap: () => expect.unreachable(),
    });
  expect((await upgrade(plain)).needsFrom).toEqual({ wordpress: 1, phpbb: 1 });
  expect(await upgrade(hasherFrom('wordpress'))).not.toHaveProperty('needsFrom');
});

test.each([
  [bcrypt, /looks like bcrypt.*commonSchemes\({ bcrypt }\).*schemes/],
  [portable('P'), /looks like phpass.*commonSchemes\(\)/],
  [(text) => createHash('md5').update(text).digest('hex'), /bare digest.*hexDigest/],
])('without schemes, the error names the format and the option: %#', async (hash, message) => {
  const verifying = createHasher({ key: publicKey, threads: 0 }).verify('pw', await hash('pw'));
  await expect(verifying).rejects.toMatchObject({
    code: 'MALFORMED_HASH',
    message: expect.stringMatching(message),
  });
});

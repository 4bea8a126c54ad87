// No sign-in may lock out a password that worked before it, or let anyone into a locked account.
import { createHash, pbkdf2Sync, scryptSync } from 'node:crypto';
import bcryptjs from 'bcryptjs';
import { createHasher } from 'makwa';
import { bcrypt, hexDigest, peppered } from 'makwa/legacy';
import { describe, expect, test, vi } from 'vitest';
import { otherKey, publicKey } from '../../support/fixtures.js';
import { parseRequest, prove } from '../../support/prover.js';
import { common } from '../../support/schemes.js';

const hasherWith = (options) =>
  createHasher({
    key: publicKey,
    workFactor: 8,
    threads: 0,
    schemes: [...common, hexDigest('md5')],
    ...options,
  });
const hasher = hasherWith();
const md5 = (text) => createHash('md5').update(text).digest('hex');
const long = 'x'.repeat(72);

test('a hash is replaced when it matches and is out of date, and only then', async () => {
  const current = await hasher.hash('pw');
  expect(await hasher.verifyAndUpdate('pw', current)).toStrictEqual({ matches: true });
  const weak = await hasherWith({ workFactor: 2 }).hash('pw');
  for (const stored of [weak, md5('pw'), await hasher.wrap(await bcryptjs.hash('pw', 4)), null]) {
    expect(await hasher.verifyAndUpdate('no', stored)).toStrictEqual({ matches: false });
    if (!stored) continue;
    const { matches, updated } = await hasher.verifyAndUpdate('pw', Buffer.from(stored));
    expect(matches).toBe(true);
    expect(hasher.needsRehash(updated)).toBe(false);
    expect(await hasher.verify('pw', updated)).toBe(true);
  }
});

describe('a password that the old function took for the chosen one', () => {
  const salt = 'ab'.repeat(16);
  const betterAuth = (pw) =>
    `${salt}:${scryptSync(pw, salt, 64, { N: 16384, r: 16, maxmem: 2 ** 26 }).toString('hex')}`;
  const django = (pw) =>
    `pbkdf2_sha256$9$s$${pbkdf2Sync(pw, 's', 9, 32, 'sha256').toString('base64')}`;
  const own = (name, simplify) => {
    const hash = (pw) => `own${md5(simplify(pw))}`;
    return [hash, { schemes: [{ name, settings: () => '', hash }] }];
  };
  const ofBcrypt = (pw) => bcryptjs.hash(pw, 4);

  test.each([
    ['a typo past 72 bytes', `${long}a`, `${long}b`, ofBcrypt],
    ['just the first 72', `${long}a`, long, ofBcrypt],
    [
      '72 bytes in fewer letters',
      `${'ä'.repeat(36)}a`,
      `${'ä'.repeat(36)}b`,
      async (pw) => `{bcrypt}${await ofBcrypt(pw)}`,
    ],
    ['a repeat after a zero', 'pw', 'pw\0pw', ofBcrypt],
    ["HMAC's padding", 'pw', 'pw\0', django],
    ['wide digits', 'pw123', 'pw１２３', betterAuth],
    [
      'a pepper before it',
      'pw-a',
      'pw-b',
      (pw) => ofBcrypt(long.slice(2) + pw),
      { schemes: [peppered(long.slice(2), bcrypt(bcryptjs.hash), { position: 'before' })] },
    ],
    ['another case', 'Secret', 'sECRET', ...own('folding', (pw) => pw.toLowerCase())],
    ['a typo past 8 letters', 'password1', 'password2', ...own('cutting', (pw) => pw.slice(0, 8))],
  ])('locks nobody out: %s', async (_, chosen, typed, hash, options) => {
    const own = hasherWith(options);
    const { matches, updated } = await own.verifyAndUpdate(typed, await hash(chosen));
    expect(matches).toBe(true);
    expect(updated).toMatch(/^wrap1\./);
    expect(await own.verify(chosen, updated)).toBe(true);
    expect(await own.verifyAndUpdate(typed, updated)).toStrictEqual({ matches: true });
  });

  test('still moves its hash to a new key', async () => {
    const old = await hasherWith({ key: otherKey }).wrap(await ofBcrypt(`${long}a`));
    const { updated } = await hasherWith({ previousKeys: [otherKey] }).verifyAndUpdate(long, old);
    expect(await hasher.verify(`${long}a`, updated)).toBe(true);
  });

  test('is not hashed anew on the word of `legacy`', async () => {
    const moving = hasherWith({ schemes: [], legacy: bcryptjs.compare });
    expect(await moving.verifyAndUpdate(`${long}b`, await ofBcrypt(`${long}a`))).toStrictEqual({
      matches: true,
    });
    expect((await moving.verifyAndUpdate('pw', await ofBcrypt('pw'))).updated).toContain('_r202_');
  });
});

test('a password that a new hash would refuse still signs in', async () => {
  for (const [password, options] of [
    ['x'.repeat(300), { preHash: false }],
    [`a${'\u0301'.repeat(101)}`],
  ]) {
    const { matches, updated } = await hasherWith(options).verifyAndUpdate(password, md5(password));
    expect(matches).toBe(true);
    expect(await hasher.verify(password, updated)).toBe(true);
  }
});

test("the password's buffer may be wiped as soon as the call returns", async () => {
  const password = Buffer.from('pw');
  const pending = hasher.verifyAndUpdate(password, md5('pw'));
  password.fill(0);
  expect(await hasher.verify('pw', (await pending).updated)).toBe(true);
});

test('a locked account costs the usual work, and nothing unlocks it', async () => {
  const send = vi.fn((bytes) => prove(parseRequest(bytes)));
  const anything = { name: 'any', settings: () => '', hash: (password) => password };
  const lenient = hasherWith({ schemes: [anything], legacy: () => true, delegate: { send } });
  const current = await lenient.hash('pw');
  for (const locked of [
    '!',
    '!!',
    '*',
    '*LK*',
    '*NP*',
    '{CRYPT}!',
    `!${current}`,
    `*LOCKED*${md5('pw')}`,
    '!pw',
  ]) {
    send.mockClear();
    expect(await lenient.verify('pw', locked)).toBe(false);
    expect(send.mock.calls.length).toBe(1);
    expect(await lenient.verifyAndUpdate(locked, locked)).toStrictEqual({ matches: false });
    expect(lenient.needsRehash(locked)).toBe(false);
    expect(await lenient.wrap(locked)).toEqual(locked);
    expect(await lenient.strengthen(locked)).toEqual(locked);
  }
});

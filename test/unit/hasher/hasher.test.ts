import { inspect } from 'node:util';
import argon2 from '@node-rs/argon2';
import bcrypt from 'bcryptjs';
import { createHasher, Makwa, MakwaDelegation } from 'makwa';
import { describe, expect, test, vi } from 'vitest';
import { codeOf, otherKey, outcomeOf, privateKey, publicKey } from '../../support/fixtures.js';

const hasherWith = (options) =>
  createHasher({ key: publicKey, workFactor: 64, threads: 0, ...options });
const hasher = hasherWith();
const stored = await hasher.hash('pw');

test('the defaults', async () => {
  const made = await createHasher({ key: publicKey }).hash('pw');
  expect(made).toMatch(/^.{11}_r217_.{22}_.{342}$/);
  expect(new Makwa(privateKey).verifyPassword('pw', made)).toBe(true);
});

test('only the password matches', async () => {
  const attempts = ['pw', Buffer.from('pw'), 'Pw', ''];
  expect(await Promise.all(attempts.map((p) => hasher.verify(p, stored)))).toEqual([
    true,
    true,
    false,
    false,
  ]);
});

test('text is put in NFC, unless that is turned off; bytes never are', async () => {
  const composed = await hasher.hash('\u00e9');
  expect(await hasher.verify('e\u0301', composed)).toBe(true);
  expect(await hasher.verify(Buffer.from('e\u0301'), composed)).toBe(false);
  expect(await hasherWith({ normalize: false }).verify('e\u0301', composed)).toBe(false);
});

test('a run of marks that would take minutes to normalise is not a password', async () => {
  const marks = (count) => `a${'\u0301\u0316'.repeat(count / 2)}`;
  expect(await hasher.verify(marks(100), await hasher.hash(marks(100)))).toBe(true);
  expect(await outcomeOf(hasher.hash(marks(102)))).toBe('INVALID_PASSWORD');
  expect(await hasher.verify(marks(500_000), stored)).toBe(false);
});

test("a password's buffer may be wiped as soon as the call returns", async () => {
  const password = Buffer.from('pw');
  const pending = hasherWith({ threads: 1 }).hash(password);
  password.fill(0);
  expect(await hasher.verify('pw', await pending)).toBe(true);
});

test('an unknown user, and a password that cannot be hashed, cost the same work and give false', async () => {
  const send = vi.fn((request) => Makwa.processDelegationRequest(request));
  const parameters = await MakwaDelegation.generate(publicKey, 64, { kind: 'generator-only' });
  const counting = hasherWith({ preHash: false, delegate: { send, parameters, proof: false } });
  await counting.hash('checks the parameters');
  const empty = await hasherWith({ preHash: false }).hash('');
  for (const args of [
    ['pw', null],
    ['', undefined],
    ['pw', ''],
    [empty, ' \r\n'],
    ['pw', new Uint8Array(8)],
    ['x'.repeat(225), empty],
    ['\ud800', empty],
    ['\ud800', null],
  ]) {
    send.mockClear();
    expect(await counting.verify(...args)).toBe(false);
    expect(send.mock.calls.length).toBe(1);
  }
  expect(await outcomeOf(counting.hash('x'.repeat(225)))).toBe('PASSWORD_TOO_LONG');
  expect(await outcomeOf(counting.hash('\ud800'))).toBe('INVALID_PASSWORD');
});

test('whitespace round a string is ignored, and nothing else is', async () => {
  const padded = `\t${stored}   \r\n`;
  expect(await hasher.verify('pw', padded)).toBe(true);
  expect(hasher.needsRehash(padded)).toBe(false);
  const lenient = hasherWith({ legacy: async () => true });
  const damaged = [
    `${stored}\0`,
    `\0${stored}`,
    `"${stored}"`,
    `\ufeff${stored}`,
    `${stored}=`,
    stored.slice(0, 14),
    'x\0',
  ];
  for (const text of damaged)
    expect(await outcomeOf(lenient.verify('pw', text))).toBe('MALFORMED_HASH');
  expect(await outcomeOf(hasher.verify(stored, 'pw'))).toBe('SWAPPED_ARGUMENTS');
});

test('a stored hash may be bytes', async () => {
  const bytes = new TextEncoder().encode(stored);
  for (const given of [bytes, bytes.buffer, Buffer.from(stored.padEnd(400, '\0'))]) {
    expect(await hasher.verify('pw', given)).toBe(true);
    expect(await hasher.verify('no', given)).toBe(false);
    expect(hasher.needsRehash(given)).toBe(false);
    expect(await hasher.strengthen(given)).toEqual(stored);
  }
  expect(await outcomeOf(hasher.verify('pw', Uint8Array.of(0xff, 0xfe)))).toBe('MALFORMED_HASH');
});

test("legacy is asked about a blank, and about an intact string behind the application's prefix", async () => {
  const legacy = vi.fn(async (password) => password === 'pw');
  const moving = hasherWith({ legacy });
  const foreign = new Makwa(otherKey).hashNewPassword('pw');
  for (const text of [
    '',
    `md5$${stored}`,
    `v1:${stored}`,
    `U${stored}`,
    `sha1_${stored}`,
    `{X}${foreign}`,
  ]) {
    expect(await moving.verify('pw', text)).toBe(true);
    expect(await moving.verify('no', text)).toBe(false);
    expect(legacy.mock.lastCall[1]).toEqual(text);
    expect(moving.needsRehash(text)).toBe(true);
  }
  expect(await outcomeOf(moving.verify('pw', `md5$${stored.slice(0, 255)}`))).toBe(
    'MALFORMED_HASH',
  );
  expect(await outcomeOf(hasher.verify('pw', `md5$${stored}`))).toBe('MALFORMED_HASH');
});

test('limits apply before any work', async () => {
  const costly = stored.replace('_r205_', '_r329_');
  expect(await outcomeOf(hasher.verify('pw', costly))).toBe('WORK_FACTOR_TOO_HIGH');
  expect(
    await outcomeOf(hasherWith({ workFactor: 2, maxWorkFactor: 63 }).verify('pw', stored)),
  ).toBe('WORK_FACTOR_TOO_HIGH');
  expect(await hasherWith({ maxWorkFactor: 64 }).verify('pw', stored)).toBe(true);
  for (const password of [
    'x'.repeat(2 ** 20 + 1),
    'é'.repeat(2 ** 19 + 1),
    new Uint8Array(2 ** 20 + 1),
  ]) {
    expect(await outcomeOf(hasher.hash(password))).toBe('PASSWORD_TOO_LONG');
    expect(await outcomeOf(hasher.verify(password, stored))).toBe('PASSWORD_TOO_LONG');
  }
  expect(await hasher.verify('x'.repeat(2 ** 20), stored)).toBe(false);
});

test.each([
  [{ workfactor: 4 }, 'INVALID_ARGUMENT'],
  [{ key: undefined }, 'INVALID_ARGUMENT'],
  [{ previousKeys: publicKey }, 'INVALID_ARGUMENT'],
  [{ legacy: 'bcrypt' }, 'INVALID_ARGUMENT'],
  [{ delegate: null }, 'INVALID_ARGUMENT'],
  [{ threads: -1 }, 'OUT_OF_RANGE'],
  [{ maxQueue: Number.NaN }, 'OUT_OF_RANGE'],
  [{ workFactor: 100_000 }, 'WORK_FACTOR_NOT_ENCODABLE'],
  [{ workFactor: 2 ** 25 }, 'WORK_FACTOR_TOO_HIGH'],
])('bad options %# are refused at once', (options, code) => {
  expect(codeOf(() => hasherWith(options))).toBe(code);
});

test('bad call options reject', async () => {
  for (const options of [{ workFactor: 2 }, { signal: {} }, { signal: null }, 12]) {
    expect(await outcomeOf(hasher.hash('pw', options))).toBe('INVALID_ARGUMENT');
  }
});

describe('rotation and rehashing', () => {
  test('the first field finds the key and the hash function', async () => {
    const rotated = hasherWith({ previousKeys: [otherKey.exportPublic()] });
    for (const options of [
      { key: otherKey },
      { key: otherKey, hash: 'sha512' },
      { hash: 'sha512' },
    ]) {
      const old = await hasherWith(options).hash('pw');
      expect(await rotated.verify('pw', old)).toBe(true);
      expect(await rotated.verify('no', old)).toBe(false);
      expect(rotated.needsRehash(old)).toBe(true);
    }
    const unknown = await hasherWith({ key: otherKey }).hash('pw');
    expect(await outcomeOf(hasher.verify('pw', unknown))).toBe('WRONG_KEY');
    expect(hasher.needsRehash(unknown)).toBe(true);
  });

  test.each([
    [{ workFactor: 48 }, true],
    [{ workFactor: 64 }, false],
    [{ workFactor: 96 }, false],
    [{ preHash: false }, true],
    [{ postHashLength: 32 }, true],
  ])('needsRehash of a hash with %j is %s', async (options, expected) => {
    expect(hasher.needsRehash(await hasherWith(options).hash('pw'))).toBe(expected);
  });

  test('bcrypt and Argon2 hashes go to legacy', async () => {
    const legacy = (password, old) =>
      old.startsWith('$2') ? bcrypt.compare(password, old) : argon2.verify(old, password);
    const moving = hasherWith({ legacy });
    const password = 'cafe\u0301';
    for (const old of [await bcrypt.hash(password, 4), await argon2.hash(password)]) {
      expect(await moving.verify(password, `${old}\n`)).toBe(true);
      expect(await moving.verify(stored, old)).toBe(false);
      expect(moving.needsRehash(old)).toBe(true);
      expect(await outcomeOf(hasher.verify(password, old))).toBe('MALFORMED_HASH');
      expect(await outcomeOf(hasherWith({ legacy: async () => 'no' }).verify(password, old))).toBe(
        'INVALID_ARGUMENT',
      );
    }
  });

  test('strengthen raises, under any key, and never lowers', async () => {
    const stricter = hasherWith({ key: otherKey, previousKeys: [publicKey], workFactor: 96 });
    const stronger = await stricter.strengthen(`${stored} `);
    expect(stronger).toBe(new Makwa(publicKey).setNewWorkFactor(stored, 96));
    expect(await hasherWith({ key: privateKey }).strengthen(stronger)).toBe(stronger);
    const short = await hasherWith({ postHashLength: 16 }).hash('pw');
    expect(await outcomeOf(stricter.strengthen(short))).toBe('UNSUPPORTED_VARIANT');
  });
});

test('deriveKey is the post-hashed output', async () => {
  const salt = Buffer.from('ada@example.com');
  const expected = new Makwa(publicKey).doHash('\u00e9', salt, {
    preHash: true,
    postHashLength: 64,
    workFactor: 64,
  });
  expect(await hasher.deriveKey('e\u0301', salt, { length: 64 })).toEqual(expected);
  expect(await hasher.deriveKey('\u00e9', salt)).toEqual(expected.slice(0, 32));
  expect(await outcomeOf(hasher.deriveKey('pw', salt, { length: 0 }))).toBe('OUT_OF_RANGE');
});

test('close finishes what was accepted, and refuses the rest', async () => {
  const closing = hasherWith({ threads: 1 });
  const pending = closing.verify('pw', stored);
  await closing.close();
  expect(await pending).toBe(true);
  expect(await outcomeOf(closing.hash('pw'))).toBe('CLOSED');
  expect(inspect(closing)).not.toContain('pw');
});

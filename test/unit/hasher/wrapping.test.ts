import { createHash } from 'node:crypto';
import { hash as argon2Hash } from '@node-rs/argon2';
import bcryptjs from 'bcryptjs';
import { createHasher, Makwa } from 'makwa';
import { argon2, bcrypt, hexDigest } from 'makwa/legacy';
import { describe, expect, test, vi } from 'vitest';
import { codeOf, otherKey, outcomeOf, publicKey } from '../../support/fixtures.js';
import { seeded } from '../../support/random.js';
import { schemes, wrappedFixtures } from '../../support/schemes.js';
import { hashOf } from '../../support/tables.js';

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
const md5 = (text) => createHash('md5').update(text).digest('hex');

describe.each(olds)('legacy hash %#', (old) => {
  test('verifies as it is and wrapped, and only with its password as typed', async () => {
    const wrapped = await hasher.wrap(old);
    const isNfkc = old.includes(':');
    const attempts = [
      password,
      Buffer.from(password),
      password.normalize('NFD'),
      old,
      old.toLowerCase(),
    ];
    for (const stored of [old, wrapped]) {
      const verdicts = await Promise.all(attempts.map((attempt) => hasher.verify(attempt, stored)));
      expect(verdicts).toEqual([true, true, isNfkc, false, false]);
      expect(hasher.needsRehash(stored)).toBe(true);
    }
  });

  test('keeps no digest, and is strengthened like any other', async () => {
    const wrapped = await hasherWith({ preHash: false }).wrap(` ${old}\n`);
    const [mark, , settings, inner] = wrapped.split('.');
    expect(mark).toBe('wrap1');
    expect(wrapped).toMatch(/^[\w+/.~-]+$/);
    expect(Buffer.from(settings.replaceAll('~', '/'), 'base64').toString()).not.toContain(
      old.slice(-12),
    );
    const canonical = /^\w+$/.test(old) ? old.toLowerCase() : old;
    expect(new Makwa(publicKey).verifyPassword(canonical, inner)).toBe(true);

    const stronger = await hasherWith({ workFactor: 32, schemes: [] }).strengthen(wrapped);
    expect(stronger).toContain('_r204_');
    expect(await hasher.verify(password, stronger)).toBe(true);
  });
});

test("wrapping changes nothing that is Makwa's already, and refuses what it cannot read", async () => {
  const wrapped = await hasher.wrap(md5('pw'));
  for (const stored of [wrapped, hashOf(0, 2), new Makwa(otherKey).hashNewPassword('pw')]) {
    expect(await hasher.wrap(stored)).toBe(stored);
  }
  for (const stored of [
    '',
    'plain text',
    olds[7].slice(0, -1),
    wrapped.slice(0, 255),
    hashOf(0, 2).slice(0, 99),
  ]) {
    expect(await outcomeOf(hasher.wrap(stored))).toBe('MALFORMED_HASH');
  }
});

test('a wrapped string whose scheme is missing is an error that names it, even with legacy', async () => {
  const lacking = hasherWith({ schemes: [hexDigest('sha1')], legacy: () => false });
  await expect(lacking.verify('pw', await hasher.wrap(md5('pw')))).rejects.toMatchObject({
    code: 'UNKNOWN_SCHEME',
    message: expect.stringContaining('md5'),
  });
});

test('absurd settings are refused before any work, wrapped or not', async () => {
  const run = vi.fn();
  const careful = hasherWith({ schemes: [bcrypt(run), argon2(run), schemes[4]] });
  const inner = hashOf(0, 2);
  for (const [name, old] of [
    ['bcrypt', olds[7].replace('$04$', '$31$')],
    ['pbkdf2', olds[4].replace('$1000$', `$${'9'.repeat(30)}$`)],
    ['argon2', olds[8].replace('m=64', 'm=4194304')],
    ['argon2', olds[8].replace('t=2', 't=4000000000')],
    ['argon2', olds[8].replace('m=64,t=2', 'm=2097152,t=5')],
    ['argon2', olds[8].replace('m=64,t=2,p=1', 'm=65536,t=2,p=4096')],
  ]) {
    const settings =
      name === 'bcrypt' ? old.slice(0, 29) : old.replace(/[^$]*$/, name === 'argon2' ? '32' : '');
    const wrapped = `wrap1.${name}.${Buffer.from(settings).toString('base64url').replaceAll('_', '~')}.${inner}`;
    const calls = [careful.verify('pw', old), careful.wrap(old), careful.verify('pw', wrapped)];
    expect(await Promise.all(calls.map(outcomeOf))).toEqual(Array(3).fill('WORK_FACTOR_TOO_HIGH'));
  }
  const costly = (await careful.wrap(olds[7])).replace('_r202_', '_r329_');
  expect(await outcomeOf(careful.verify('pw', costly))).toBe('WORK_FACTOR_TOO_HIGH');
  expect(run.mock.calls).toEqual([]);
});

test('a damaged wrapped string gives an error or false', async () => {
  const { mutate, pick } = seeded(9);
  const sound = await Promise.all([0, 4, 7, 8].map((i) => hasher.wrap(olds[i])));
  const limited = hasherWith({
    maxWorkFactor: 64,
    schemes: [schemes[0], schemes[4], bcrypt(bcryptjs.hash, { maxCost: 5 }), schemes[7]],
  });
  for (let i = 0; i < 600; i++) {
    const original = pick(sound);
    const stored = mutate(original, ['.', '$', '~', 'wrap1.']).toString('latin1');
    const outcome = await outcomeOf(limited.verify(password, stored));
    expect(outcome === true, stored).toEqual(stored.trim() === original);
  }
});

test('a scheme is held to its contract', async () => {
  const own = { name: 'own', settings: () => 'salt', hash: () => 'x' };
  for (const bad of [
    [own, own],
    [{ ...own, name: 'Own.1' }],
    [{ name: 'own' }],
    [hexDigest],
    [null],
    own,
  ]) {
    expect(codeOf(() => hasherWith({ schemes: bad }))).toBe('INVALID_ARGUMENT');
  }
  for (const [scheme, stored] of [
    [{ ...own, settings: (text) => text }, 'digest'],
    [{ ...own, hash: () => true }, 'digest'],
    [bcrypt((text) => bcryptjs.hash(text, 4)), olds[7]],
    [argon2(() => new Uint8Array(3)), olds[8]],
  ]) {
    expect(await outcomeOf(hasherWith({ schemes: [scheme] }).verify('pw', stored))).toBe(
      'INVALID_ARGUMENT',
    );
  }
});

test.each([
  ['in another case', 'AB12', (text) => text.toLowerCase()],
  ['alone', 'sha1$f3a9c$', (text) => text.split('$')[2]],
  ['alone, after a long salt', `sha1$${'s'.repeat(32)}$`, (text) => text.split('$')[2]],
  ['in another encoding', 'ab12', btoa],
])('settings that hold the digest %s are never stored', async (_, head, settings) => {
  const scheme = { name: 'own', settings, hash: (pw) => head + md5(pw).toUpperCase() };
  const wrapping = hasherWith({ schemes: [scheme] }).wrap(scheme.hash('pw'));
  expect(await outcomeOf(wrapping)).toBe('INVALID_ARGUMENT');
});

test('a function that makes a scheme is refused if it is listed without being called', () => {
  expect(() => hasherWith({ schemes: [bcrypt] })).toThrow('call it');
});

test('a salt that is as long as the digest, and after it, is no digest', async () => {
  const hash = (pw, salt) => `${md5(pw + salt)}:${salt}`;
  const own = hasherWith({ schemes: [{ name: 'own', settings: (text) => text.slice(33), hash }] });
  expect(await own.verify('pw', await own.wrap(hash('pw', md5('salt'))))).toBe(true);
});

test("the old function's work is bounded by the queue, and can be left", async () => {
  const stuck = hasherWith({ maxQueue: 0, schemes: [bcrypt(() => new Promise(() => {}))] });
  expect(await outcomeOf(stuck.verify('pw', olds[7], { signal: AbortSignal.timeout(5) }))).toBe(
    'ABORTED',
  );
  expect(await outcomeOf(stuck.verify('pw', olds[7]))).toBe('QUEUE_FULL');
});

import { createHash, createHmac, pbkdf2Sync } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { hashRaw } from '@node-rs/argon2';
import bcryptjs from 'bcryptjs';
import { createHasher } from 'makwa';
import {
  argon2,
  bcrypt,
  commonSchemes,
  joinKeycloak,
  peppered,
  phpass,
  prefixed,
  saltedDigest,
  shaCrypt,
} from 'makwa/legacy';
import { describe, expect, test } from 'vitest';
import { WRAPPABLE } from '../../../dist/legacy/catalog.js';
import { codeOf, outcomeOf, publicKey } from '../../support/fixtures.js';
import { seeded } from '../../support/random.js';
import { common, commonFixtures, libraries } from '../../support/schemes.js';

const { password, hashes } = commonFixtures;
const hasherWith = (schemes) =>
  createHasher({ key: publicKey, workFactor: 8, threads: 0, schemes });
const hasher = hasherWith(common);
const sampleOf = (kind) => hashes.find((hash) => hash.kind === kind).old;

async function expectAdopted(scheme, old, chosen = 'pw') {
  const own = hasherWith([scheme].flat());
  const wrapped = await own.wrap(old);
  const attempts = [
    [chosen, old],
    [chosen, wrapped],
    [Buffer.from(chosen), wrapped],
    ['no', old],
    ['no', wrapped],
    [old, wrapped],
  ];
  const verdicts = await Promise.all(attempts.map((attempt) => own.verify(...attempt)));
  expect(verdicts).toEqual([true, true, true, false, false, false]);
  return wrapped;
}

test('every kind has a sample', () => {
  expect(WRAPPABLE.map(({ kind }) => kind).sort()).toEqual(
    [...new Set(hashes.map(({ kind }) => kind))].sort(),
  );
});

test.each(hashes)('$madeBy is verified, and wrapped without its digest', async ({ old }) => {
  const wrapped = await expectAdopted(common, old, password);
  const settings = Buffer.from(wrapped.split('.')[2].replaceAll('~', '/'), 'base64').toString();
  const scheme = common.find(({ name }) => name === wrapped.split('.')[1]);
  expect(scheme.settings(await scheme.hash('another', settings))).toBe(settings);
});

test('without its library, bcrypt is neither wrapped nor taken for a wrong password', async () => {
  const lacking = hasherWith(commonSchemes());
  const wrapped = await hasher.wrap(sampleOf('bcrypt'));
  const calls = [lacking.wrap(sampleOf('bcrypt')), lacking.verify(password, wrapped)];
  expect(await Promise.all(calls.map(outcomeOf))).toEqual(['MALFORMED_HASH', 'UNKNOWN_SCHEME']);
});

test.each([
  ['werkzeug-pbkdf2', ':1000$', ':10000001$'],
  ['phc-pbkdf2', /sha512\$i=1000/, 'sha1$i=5000001'],
  ['aspnet-identity-v3', /^(.{7})./, '$1/'],
  ['django-scrypt', '$16$', '$524288$'],
  ['werkzeug-scrypt', '16:8:2', '262144:8:5'],
  ['werkzeug-scrypt', '16:8:2', '2:8:99999'],
  ['phc-scrypt', 'ln=4', 'ln=63'],
  ['phpass', /^(...)./, '$1S'],
  ['sha512-crypt', 'rounds=1000', 'rounds=999999999'],
  ['wordpress-bcrypt', '$04$', '$17$'],
  ['phc-bcrypt', 'r=4', 'r=31'],
])('the cost of %s is checked before any work, case %#', async (kind, usual, absurd) => {
  const old = sampleOf(kind).replace(usual, absurd);
  const calls = [hasher.verify(password, old), hasher.wrap(old)];
  expect(await Promise.all(calls.map(outcomeOf))).toEqual(Array(2).fill('WORK_FACTOR_TOO_HIGH'));
});

test('a damaged hash or damaged settings give a MakwaError or false', async () => {
  const { mutate, pick } = seeded(11);
  // The libraries refuse nothing, and a raised cost is not the point.
  const quick = hashes.filter(({ kind }) => !/bcrypt|argon2|^scrypt|aspnet|phpass/.test(kind));
  for (let i = 0; i < 500; i++) {
    const { old } = pick(quick);
    const wrapped = (await hasher.wrap(old)).split('.');
    const damage = (bytes) => mutate(bytes, ['$', '=', ',', '.']);
    wrapped[2] = damage(Buffer.from(wrapped[2].replaceAll('~', '/'), 'base64'))
      .toString('base64url')
      .replaceAll('_', '~');
    for (const stored of [damage(old).toString('latin1'), wrapped.join('.')]) {
      expect(await outcomeOf(hasher.verify('wrong', stored))).not.toBe(true);
    }
  }
});

describe.each([
  [shaCrypt(), '$6$rounds=20000$salt$'],
  [phpass(), '$P$Csaltsalt'],
])('a loop of digests, %#', (scheme, settings) => {
  test('lets the event loop turn many times', async () => {
    let isDone = false;
    const hashing = scheme.hash('pw', settings).finally(() => {
      isDone = true;
    });
    let turns = 0;
    for (; !isDone; turns++) await nextTurn();
    await hashing;
    expect(turns).toBeGreaterThan(12);
  });

  test('refuses a password that would make it take long', async () => {
    expect(await outcomeOf(scheme.hash('x'.repeat(2 ** 20), settings))).toBe('INVALID_PASSWORD');
    const costly = settings.replace('20000', '2000000').replace('$C', '$J');
    expect(await outcomeOf(scheme.hash('x'.repeat(513), costly))).toBe('INVALID_PASSWORD');
  });
});

describe('one line of set-up', () => {
  const salt = Buffer.from('\xfb\xffsalt', 'latin1');
  const digest = (name, ...parts) =>
    parts.reduce((hash, part) => hash.update(part), createHash(name));

  test.each([
    [
      { algorithm: 'md5', format: '{digest}:{salt}', input: '{password}{salt}' },
      `${digest('md5', 'pw$&:1').digest('hex').toUpperCase()}:$&:1`,
    ],
    [
      { algorithm: 'sha1', format: '{digest}', input: '--pepper--{password}--' },
      digest('sha1', '--pepper--pw--').digest('hex'),
    ],
    [
      {
        algorithm: 'sha512',
        format: '(1){salt}.{digest}',
        input: '{salt}{password}',
        encoding: 'base64',
        saltEncoding: 'hex',
      },
      `(1)${salt.toString('hex')}.${digest('sha512', salt, 'pw').digest('base64url')}`,
    ],
    [
      {
        algorithm: 'sha256',
        format: '{salt}{digest}',
        input: '{password}',
        key: '{salt}',
        encoding: 'base64',
        saltEncoding: 'base64',
      },
      salt.toString('base64') + createHmac('sha256', salt).update('pw').digest('base64'),
    ],
  ])('saltedDigest(%j)', (options, old) => expectAdopted(saltedDigest(options), old));

  test.each([
    { format: '{salt}:{digest}', input: '{salt}' },
    { format: '{salt}:{digest}', input: '{password}' },
    { format: '{digest}', input: '{salt}{password}' },
    { format: '{password}{digest}', input: '{password}' },
  ])('a saltedDigest that could not work is refused: %j', (options) => {
    expect(codeOf(() => saltedDigest({ algorithm: 'md5', ...options }))).toBe('INVALID_ARGUMENT');
  });

  test('a pepper, which also opens what was wrapped without it', async () => {
    const old = await bcryptjs.hash('pwpepper', 4);
    const devise = peppered('pepper', bcrypt(libraries.bcrypt));
    await expectAdopted(devise, old);
    await expectAdopted(
      peppered('pw', bcrypt(libraries.bcrypt), { position: 'before' }),
      old,
      'pepper',
    );
    expect(await hasherWith([devise]).verify('pw', await hasher.wrap(old))).toBe(true);
    expect(codeOf(() => peppered(undefined, devise))).toBe('INVALID_ARGUMENT');
  });

  test('a prefix, beside commonSchemes', async () => {
    const scheme = prefixed('v1:', bcrypt(libraries.bcrypt));
    expect(await expectAdopted([...common, scheme], `v1:${sampleOf('bcrypt')}`, password)).toMatch(
      /^wrap1\.prefixed-bcrypt\./,
    );
  });

  test("Keycloak's credentials", async () => {
    const secret = (value) =>
      JSON.stringify({
        value: value.toString('base64'),
        salt: btoa('sixteen letters.'),
        additionalParameters: {},
      });
    const pbkdf2 = secret(pbkdf2Sync('pw', 'sixteen letters.', 99, 64, 'sha1'));
    await expectAdopted(common, joinKeycloak(pbkdf2, '{"hashIterations":99,"algorithm":"pbkdf2"}'));
    const raw = await hashRaw('pw', {
      salt: Buffer.from('sixteen letters.'),
      memoryCost: 64,
      timeCost: 5,
    });
    const additionalParameters = {
      hashLength: ['32'],
      memory: ['64'],
      type: ['id'],
      version: ['1.3'],
      parallelism: ['1'],
    };
    await expectAdopted(
      common,
      joinKeycloak(secret(raw), { hashIterations: 5, algorithm: 'argon2', additionalParameters }),
    );
    expect(codeOf(() => joinKeycloak(pbkdf2.slice(1), '{}'))).toBe('MALFORMED_HASH');
  });

  test('an Argon2 library that lacks a version or refuses a password', async () => {
    const limited = hasherWith([argon2(() => null, { minVersion: 19 })]);
    const calls = [sampleOf('argon2'), sampleOf('argon2').replace('v=19', 'v=16')].map((old) =>
      limited.verify('', old),
    );
    expect(await Promise.all(calls.map(outcomeOf))).toEqual([false, 'UNSUPPORTED_VARIANT']);
  });
});

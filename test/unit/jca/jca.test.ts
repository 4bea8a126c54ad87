import { createHash, createHmac } from 'node:crypto';
import fc from 'fast-check';
import {
  ALG_MD5,
  ALG_RIPEMD160,
  JavaCardMessageDigest,
  Mac,
  MessageDigest,
  Provider,
  Security,
} from 'makwa/jca';
import { describe, expect, test } from 'vitest';
import { codeOf, hex } from '../../support/fixtures.js';

const NAMES = ['MD5', 'SHA-1', 'SHA-224', 'SHA-256', 'SHA-384', 'SHA-512'];
const nodeName = (name) => name.replace('-', '');
const digestOf = (name, data) => createHash(name).update(data).digest('hex');
const abc = Buffer.from('abc');

describe('random splits and clones agree with node:crypto', () => {
  const FEEDS = [
    (target, part) => target.update(part),
    (target, part) => target.update(Uint8Array.of(9, ...part, 9), 1, part.length),
    (target, part) => target.update(new DataView(Uint8Array.of(9, ...part).buffer, 1)),
    (target, part) => target.update([...new Int8Array(part)]),
    (target, part) => {
      for (const byte of new Int8Array(part)) target.update(byte);
    },
  ];
  const bytes = fc.uint8Array({ maxLength: 200, size: 'max' });
  const steps = fc.array(
    fc.tuple(bytes, fc.constantFrom(...FEEDS), fc.constantFrom('none', 'clone', 'reset', 'finish')),
  );

  function check(create, finish, expected) {
    const property = fc.property(bytes, steps, (key, script) => {
      let target = create(key);
      let data = [];
      for (const [part, feed, then] of [...script, [new Uint8Array(0), FEEDS[0], 'finish']]) {
        feed(target, part);
        data.push(part);
        if (then === 'none') continue;
        const finished = target;
        if (then === 'clone') target = target.clone();
        if (then === 'reset') target.reset();
        else
          expect(hex(finish(finished))).toBe(
            expected(key).update(Buffer.concat(data)).digest('hex'),
          );
        if (then !== 'clone') data = [];
      }
    });
    fc.assert(property, { seed: 6, numRuns: 30 });
  }

  test.each([...NAMES, 'RIPEMD160'])('%s', (name) => {
    check(
      () => MessageDigest.getInstance(name.toLowerCase()),
      (md) => md.digest(),
      () => createHash(nodeName(name)),
    );
  });

  test.each(NAMES.map(nodeName))('Hmac%s', (name) => {
    const create = (key) => {
      const mac = Mac.getInstance(`Hmac${name}`);
      mac.init(key);
      return mac;
    };
    check(
      create,
      (mac) => mac.doFinal(),
      (key) => createHmac(name, key),
    );
  });
});

test('MessageDigest describes itself, and keeps its state through a refusal', () => {
  const md = MessageDigest.getInstance('sha');
  expect(md.getAlgorithm()).toBe('sha');
  expect(md.getDigestLength()).toBe(20);
  expect(md.getProvider().getName()).toBe('Makwa');
  md.update(abc);
  expect(md.toString()).toBe('sha Message Digest from Makwa, <in progress>\n');
  const out = new Int8Array(24);
  for (const [offset, length] of [
    [0, 19],
    [5, 20],
    [0, 25],
  ])
    expect(codeOf(() => md.digest(out, offset, length))).toBe('SHORT_BUFFER');
  for (const args of [[abc, -1, 1], [abc, 2, 2], [abc, 0, -1], [256], [-129], [[1, 300]]]) {
    expect(codeOf(() => md.update(...args))).toBe('OUT_OF_RANGE');
  }
  expect(codeOf(() => md.update('abc'))).toBe('INVALID_ARGUMENT');
  expect(md.digest(out, 2, 22)).toBe(20);
  expect(hex(out)).toBe(`0000${digestOf('sha1', abc)}0000`);
  expect(md.toString()).toContain('<initialized>');
  expect(hex(md.digest(abc))).toEqual(digestOf('sha1', abc));
});

test('isEqual', () => {
  const pairs = [
    [[255, 1], Int8Array.of(-1, 1)],
    [null, null],
    [
      [1, 2],
      [1, 3],
    ],
    [[1], [1, 0]],
    [[], null],
  ];
  expect(pairs.map((pair) => MessageDigest.isEqual(...pair))).toEqual([
    true,
    true,
    false,
    false,
    false,
  ]);
});

test('Mac needs a fitting key first, and keeps its state through a refusal', () => {
  const mac = Mac.getInstance('HMACSHA256');
  expect(mac.getAlgorithm()).toBe('HMACSHA256');
  expect(mac.getMacLength()).toBe(32);
  expect(mac.getProvider().name).toBe('Makwa');
  expect(codeOf(() => mac.init('text'))).toBe('INVALID_KEY');
  expect(codeOf(() => mac.init(abc, { salt: abc, iterations: 1 }))).toBe('INVALID_PARAMETERS');
  for (const call of [() => mac.update(1), () => mac.doFinal(), () => mac.clone().doFinal()])
    expect(codeOf(call)).toBe('NOT_INITIALIZED');

  const key = Buffer.from('key');
  mac.init(key);
  key.fill(0);
  mac.update(abc);
  const out = new Uint8Array(33);
  expect(codeOf(() => mac.doFinal(out, 2))).toBe('SHORT_BUFFER');
  mac.doFinal(out, 1);
  const expected = createHmac('sha256', 'key').update(abc).digest('hex');
  expect(hex(out)).toBe(`00${expected}`);
  expect(hex(mac.doFinal(abc))).toEqual(expected);
});

// Output of OpenJDK 17's HmacPBESHA1 for "abc", with the salt "saltsalt" and 3 iterations.
test.each([
  ['', 'dabf864b270b1a84eeb6f49484d7b907dc8d4887'],
  ['a password of more than one block of SHA-1', '35626cc7ff27026c229cc53c64cb6d9c25a4b30c'],
])('HmacPBESHA1 with the password %j', (password, expected) => {
  const mac = Mac.getInstance('HmacPBESHA1');
  const salt = Buffer.from('saltsalt');
  for (const bad of [undefined, { salt, iterations: 0 }, { salt: abc, iterations: 3 }]) {
    expect(codeOf(() => mac.init(password, bad))).toBe('INVALID_PARAMETERS');
  }
  expect(codeOf(() => mac.init(abc, { salt, iterations: 3 }))).toBe('INVALID_KEY');
  mac.init(password, { salt, iterations: 3 });
  expect(hex(mac.doFinal(abc))).toBe(expected);
});

// Output of Bouncy Castle 1.72 for "abc", with 1000 iterations.
test.each([
  ['password', 8, 'b03d3ea373e2a0e99ddfc569a60cb4f0b866b719'],
  ['', 8, 'e15a13e64e8e38fcd11e0758dceaf84ecd3ce89c'],
  ['password', 4, '546085b27c85c223fb82445aee4f10dd1dfa8f52'],
])("Android's names with the password %j and %i bytes of salt", (password, length, expected) => {
  for (const name of ['PBEwithHmacSHA1', 'PBEwithHmacSHA']) {
    const mac = Mac.getInstance(name);
    mac.init(password, { salt: Uint8Array.from({ length }, (_, i) => i + 1), iterations: 1000 });
    expect(hex(mac.doFinal(abc))).toBe(expected);
  }
});

test('providers are searched in order, or chosen by name or object', () => {
  const spi = () => ({ length: 1, update() {}, reset() {}, digest: () => Uint8Array.of(7) });
  const mine = new Provider('Mine', { digests: { MD5: spi, Seven: spi } });
  const providerOf = (...args) => MessageDigest.getInstance(...args).getProvider().name;
  expect(providerOf('seven', mine)).toBe('Mine');
  expect(codeOf(() => providerOf('Seven', 'Mine'))).toBe('NO_SUCH_PROVIDER');
  expect(Security.addProvider(mine)).toBe(2);
  expect(Security.addProvider(mine)).toEqual(-1);
  expect(providerOf('MD5')).toBe('Makwa');
  expect(providerOf('MD5', 'Mine')).toBe('Mine');
  expect(providerOf('Seven')).toBe('Mine');
  Security.removeProvider('Mine');
  expect(Security.insertProviderAt(mine, 1)).toBe(1);
  expect(providerOf('MD5')).toBe('Mine');
  expect(Security.getProviders().join()).toBe('Mine,Makwa');
  expect(codeOf(() => MessageDigest.getInstance('Seven').clone())).toBe('CLONE_NOT_SUPPORTED');
  for (const call of [
    () => providerOf('SHA-1', mine),
    () => providerOf('HmacMD5'),
    () => Mac.getInstance('DESMAC'),
  ]) {
    expect(codeOf(call)).toBe('NO_SUCH_ALGORITHM');
  }
  for (const provider of ['', null])
    expect(codeOf(() => providerOf('MD5', provider))).toBe('INVALID_ARGUMENT');
  Security.removeProvider('Mine');
});

test.each([
  [JavaCardMessageDigest.ALG_SHA, 1, 'sha1'],
  [ALG_MD5, 2, 'md5'],
  [ALG_RIPEMD160, 3, 'ripemd160'],
])('Java Card algorithm %i, in place', (algorithm, code, name) => {
  const md = JavaCardMessageDigest.getInstance(algorithm, false);
  const buffer = Buffer.from('0123456789abcdefghijklmn');
  md.update(abc, 0, 3);
  md.reset();
  md.update(buffer, 0, 4);
  expect(codeOf(() => md.doFinal(buffer, 4, 20, buffer, 9))).toBe('SHORT_BUFFER');
  const expected = digestOf(name, buffer);
  const length = md.doFinal(buffer, 4, 20, buffer, 2);
  expect(md.getAlgorithm()).toEqual(code);
  expect(md.getLength()).toEqual(length);
  expect(buffer.toString('hex', 2, 2 + length)).toEqual(expected);
  expect(codeOf(() => JavaCardMessageDigest.getInstance(4, true))).toBe('NO_SUCH_ALGORITHM');
});

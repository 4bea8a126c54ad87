import fc from 'fast-check';
import { Makwa } from 'makwa';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { TEST_MODULUS, WORKED_EXAMPLE } from '../../dist/cli/selftest/known-answers.js';
import { forceEngine, probeEngine } from '../../dist/engine/loading/select.js';
import {
  codeOf,
  engines,
  fromHex,
  hex,
  otherKey,
  privateKey,
  publicKey,
} from '../support/fixtures.js';
import * as model from '../support/model.js';

const salt = fromHex('c72703c22a96d9992f3dea876497e392');

describe.each(engines)('on %s', (engine) => {
  beforeAll(() => forceEngine(engine));

  test("the specification's worked example", () => {
    const makwa = new Makwa(TEST_MODULUS, { postHashLength: 12 });
    expect(makwa.doHashToString(WORKED_EXAMPLE.password, salt)).toBe(WORKED_EXAMPLE.stored);
  });

  test('both paths agree with the model in every variant', () => {
    const recipe = fc.record({
      preHash: fc.boolean(),
      postHashLength: fc.constantFrom(0, 0, 1, 10, 33, 300),
      workFactor: fc.constantFrom(0, 1, 7, 1023, 1024, 2500),
    });
    const bytes = fc.uint8Array({ maxLength: 128, size: 'max' });
    const keys = fc.constantFrom(privateKey, otherKey);
    const hashes = fc.constantFrom('sha256', 'sha512');
    const property = fc.property(
      keys,
      hashes,
      bytes,
      bytes,
      recipe,
      (key, hash, input, salt, options) => {
        const expected = model.makwa(key.modulus, input, salt, { hash, ...options });
        for (const k of [key, key.modulus])
          expect(new Makwa(k, { hash }).doHash(input, salt, options)).toEqual(expected);
      },
    );
    fc.assert(property, { seed: 2, numRuns: 40 });
  });

  test('raising, lowering and unescrow, past the renewal of the blinding', () => {
    const slow = new Makwa(otherKey.modulus);
    const fast = new Makwa(otherKey);
    const property = fc.property(fc.uint8Array({ maxLength: 128, size: 'max' }), (password) => {
      const [low, high] = [6, 1024].map((workFactor) =>
        slow.doHashToString(password, salt, { workFactor }),
      );
      expect(slow.setNewWorkFactor(low, 1024)).toBe(high);
      expect(fast.setNewWorkFactor(high, 6)).toBe(low);
      expect(fast.unescrow(high)).toEqual(password);
      expect(fast.unescrow(slow.doHash(password, salt, { workFactor: 0 }), salt, 0)).toEqual(
        password,
      );
    });
    fc.assert(property, {
      seed: 3,
      numRuns: 36,
      examples: [[new Uint8Array(128)], [new Uint8Array(0)]],
    });
  });

  test('the fast path takes the largest work factor, and 0, 1 and n − 1', () => {
    const fast = new Makwa(privateKey, { workFactor: 3 * 2 ** 29 });
    expect(
      new Makwa(publicKey).verifyPassword(
        'pw',
        fast.setNewWorkFactor(fast.hashNewPassword('pw'), 2),
      ),
    ).toBe(true);
    const raise = (x) => model.number(fast.changeWorkFactor(model.bytesOf(x, 256), 5000));
    expect([0n, 1n, privateKey.modulus - 1n].map(raise)).toEqual([0n, 1n, 1n]);
  });

  test('the factors never meet the same value twice', () => {
    const fast = new Makwa(privateKey);
    const stored = fast.hashNewPassword('pw');
    const power = vi.spyOn(probeEngine(engine), 'power');
    for (let i = 0; i < 3; i++) {
      fast.verifyPassword('pw', stored);
      fast.unescrow(stored);
      fast.setNewWorkFactor(stored, 2);
    }
    const bases = power.mock.calls.map(([[{ base }]]) => hex(base));
    power.mockRestore();
    expect(bases.length).toBeGreaterThanOrEqual(9);
    expect(new Set(bases).size).toBe(bases.length);
  });

  test.skipIf(engine === 'bigint')('a plain hash makes no BigInt', () => {
    const makwa = new Makwa(publicKey);
    const stored = makwa.hashNewPassword('pw');
    const toBigInt = vi.spyOn(globalThis, 'BigInt');
    const isMatch = makwa.verifyPassword('pw', stored);
    const calls = toBigInt.mock.calls.length;
    toBigInt.mockRestore();
    expect(isMatch).toBe(true);
    expect(calls).toBe(0);
  });
});

describe('the simple API', () => {
  const makwa = new Makwa(publicKey, { workFactor: 6 });

  test('salts are fresh, and only the password matches', () => {
    const stored = makwa.hashNewPassword('pw');
    expect(stored).toHaveLength(382);
    expect(makwa.hashNewPassword('pw')).not.toBe(stored);
    expect(makwa.verifyPassword(Buffer.from('pw'), stored)).toBe(true);
    for (const other of ['', 'pW', 'pw\0', 'pw ', '\ufeffpw'])
      expect(makwa.verifyPassword(other, stored)).toBe(false);
  });

  test('every byte of the output is compared', () => {
    const hash = makwa.decodeOutput(makwa.doHashToString('pw', salt, { postHashLength: 40 }));
    for (let at = 0; at < 40; at++) {
      const output = hash.output.with(at, hash.output[at] ^ (1 << (at % 8)));
      expect(makwa.verifyPassword('pw', makwa.encodeOutput({ ...hash, output }))).toBe(false);
    }
  });

  test('text is UTF-8, not normalised', () => {
    expect(
      makwa.verifyPassword(fromHex('65cc81f09f90bb'), makwa.hashNewPassword('e\u0301🐻')),
    ).toBe(true);
    expect(makwa.verifyPassword('\u00e9', makwa.hashNewPassword('e\u0301'))).toBe(false);
  });

  test('every encodable work factor and variant survives a string', () => {
    for (let d = 0; d <= 29; d++) {
      for (const [workFactor, preHash] of [
        [2 * 2 ** d, true],
        [3 * 2 ** d, false],
      ]) {
        const postHashLength = d % 2 ? 256 : 0;
        const hash = {
          salt: salt.slice(0, d),
          preHash,
          postHashLength,
          workFactor,
          output: new Uint8Array(256),
        };
        expect(makwa.decodeOutput(makwa.encodeOutput(hash))).toEqual(hash);
      }
    }
  });

  test("nothing aliases or changes the caller's buffers", () => {
    const key = Buffer.from(publicKey);
    const password = Buffer.from('pw');
    const own = new Makwa(key, { workFactor: 6 });
    expect(hex(key)).toBe(hex(publicKey));
    key.fill(0);
    const output = own.doHash(password, salt);
    expect(output).toEqual(makwa.doHash('pw', salt));
    expect(password.toString()).toBe('pw');
    own.changeWorkFactor(output, 0).fill(0);
    expect(output).toEqual(makwa.doHash('pw', salt));
    expect(Object.isFrozen(own)).toBe(true);
  });

  test('unescrow refuses what was not padded with that salt', () => {
    const fast = new Makwa(privateKey);
    const output = fast.doHash('pw', salt);
    expect(codeOf(() => fast.unescrow(output, salt.subarray(1), 4096))).toBe('UNESCROW_FAILED');
    expect(codeOf(() => fast.unescrow(output, salt, 4095))).toBe('UNESCROW_FAILED');
  });

  test.each(['sha256', 'sha512'])('doKDF with %s', (hash) => {
    for (const length of [0, 1, 32, 33, 64, 200])
      expect(Makwa.doKDF(hash, salt, length)).toEqual(model.kdf(hash, salt, length));
  });
});

import { Makwa, MakwaDelegation, MakwaPrivateKey } from 'makwa';
import { beforeAll, describe, expect, test } from 'vitest';
import { forceEngine } from '../../dist/engine/loading/select.js';
import { engines, fromHex, hex } from '../support/fixtures.js';
import { isMissing, read } from './vectors.js';

describe.skipIf(isMissing).each(engines)('the Java reference, on %s', (engine) => {
  beforeAll(() => forceEngine(engine));

  describe.each([1273, 2048, 3072, 4096])('%i bits', (bits) => {
    const vectors = () =>
      JSON.parse(read('reference.json', 'utf8')).find((set) => set.bits === bits);

    test('keys', () => {
      const { privateKey, publicKey } = vectors();
      const key = MakwaPrivateKey.decode(privateKey);
      expect(key.bits).toEqual(bits);
      expect(hex(key.exportPrivate())).toEqual(privateKey);
      expect(hex(key.exportPublic())).toEqual(publicKey);
    });

    test.each(['publicKey', 'privateKey'])('hashes with the %s', (which) => {
      const set = vectors();
      for (const { hash, input, salt, output, string, ...options } of set.hashes) {
        const makwa = new Makwa(set[which], { hash });
        const args = [fromHex(input), fromHex(salt), options];
        expect(hex(makwa.doHash(...args))).toBe(output);
        if (string === null) expect(() => makwa.doHashToString(...args)).toThrow();
        else {
          expect(makwa.doHashToString(...args)).toBe(string);
          expect(makwa.decodeOutput(string)).toEqual({
            ...options,
            salt: fromHex(salt),
            output: fromHex(output),
          });
        }
      }
    });

    test('passwords, raised, lowered and unescrowed', () => {
      const { privateKey, publicKey, passwords } = vectors();
      const slow = new Makwa(publicKey);
      const fast = new Makwa(privateKey);
      for (const { passwordUtf8, at2, at1536, at6144 } of passwords) {
        expect(slow.verifyPassword(Buffer.from(passwordUtf8, 'hex').toString(), at1536)).toBe(true);
        expect(slow.setNewWorkFactor(at1536, 6144)).toBe(at6144);
        expect(fast.setNewWorkFactor(at2, 6144)).toBe(at6144);
        expect(fast.setNewWorkFactor(at6144, 2)).toBe(at2);
        expect(hex(fast.unescrow(at6144))).toBe(passwordUtf8);
      }
    });

    test('delegation requests', () => {
      for (const { request, answer } of vectors().delegations) {
        expect(hex(Makwa.processDelegationRequest(fromHex(request)))).toBe(answer);
      }
    });
  });

  test.each([
    ['kat-4096.deleg', 'kat', 'random-pairs'],
    ['generator-expand-4096.deleg', 'generator', 'generator-expand'],
    ['generator-only-4096.deleg', 'generator', 'generator-only'],
  ])('%s', async (file, keyName, kind) => {
    const key = MakwaPrivateKey.decode(read(`${keyName}.key`));
    expect(hex(key.exportPrivate())).toBe(read(`${keyName}.key`, 'hex'));
    expect(hex(key.exportPublic())).toBe(read(`${keyName}.pub`, 'hex'));
    const delegation = MakwaDelegation.decode(read(file));
    expect(delegation.kind).toEqual(kind);
    expect(hex(delegation.export())).toEqual(read(file, 'hex'));

    const makwa = new Makwa(read(`${keyName}.pub`));
    const context = makwa.hashNewPasswordDelegate('pw', delegation);
    const stored = context.doFinalToString(Makwa.processDelegationRequest(context.getRequest()));
    expect(makwa.verifyPassword('pw', stored)).toBe(true);
    if (kind === 'random-pairs') return;
    expect(hex((await MakwaDelegation.generate(key, 4096, { kind })).export())).toBe(
      read(file, 'hex'),
    );
  });
});

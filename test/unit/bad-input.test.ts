import { inspect } from 'node:util';
import { Makwa, MakwaPrivateKey } from 'makwa';
import { expect, test } from 'vitest';
import { errorOf, otherKey, privateKey, publicKey, released } from '../support/fixtures.js';
import { bytesOf, fieldsOf, message, u32 } from '../support/model.js';

const SECRET = 'hunter2';
const n = privateKey.modulus;
const [p, q] = fieldsOf(privateKey.exportPrivate(), 'mm');
const makwa = new Makwa(publicKey, { workFactor: 4 });
const fast = new Makwa(privateKey);
const salt = new Uint8Array(16).fill(0xfb);
const stored = makwa.doHashToString(SECRET, salt);
const variant = (options) => makwa.doHashToString(SECRET, salt, options);
const verify = (text) => () => makwa.verifyPassword(SECRET, text);
const withOutput = (value) =>
  stored.slice(0, 40) + Buffer.from(bytesOf(value)).toString('base64').slice(0, -2);
const load = (key) => () => new Makwa(key);
const configure = (options) => () => new Makwa(publicKey, options);
const ask =
  (...fields) =>
  () =>
    Makwa.processDelegationRequest(message(0x33, ...fields));

const CASES = {
  MALFORMED_HASH: [
    [/255-character column/, verify(stored.slice(0, 255))],
    [/space where a "\+"/, verify(stored.replaceAll('+', ' '))],
    [/whitespace/, verify(`${stored}\n`)],
    [/four fields/, verify(stored.slice(0, 30))],
    [/four fields/, verify(`${stored}_`)],
    [/not look like a Makwa string/, verify(SECRET)],
    [/damaged output/, verify(`${stored}==`)],
    [/damaged output/, verify(`${stored.slice(0, -1)}B`)],
    [/255 bytes where this key gives 256/, verify(stored.slice(0, -2))],
    [/damaged salt/, verify(stored.replace('+', '-'))],
    [/variant or work factor/, verify(stored.replace('_n201_', '_n230_'))],
    [/variant or work factor/, verify(stored.replace('_n201_', '_x201_'))],
    [/cut output/, verify(variant({ postHashLength: 12 }).slice(0, -4))],
    [/not below the modulus/, verify(withOutput(n))],
    [/overlong/, verify(stored + 'A'.repeat(100_000))],
  ],
  WRONG_KEY: [
    [/another key/, verify(new Makwa(otherKey).hashNewPassword(SECRET))],
    [/with sha512/, verify(new Makwa(privateKey, { hash: 'sha512' }).hashNewPassword(SECRET))],
  ],
  SWAPPED_ARGUMENTS: [[/swapped/, () => makwa.verifyPassword(stored, SECRET)]],
  INVALID_ARGUMENT: [
    [/password must be .* not number/, () => makwa.hashNewPassword(1234)],
    [/must be a string, not null/, verify(null)],
    [/not a promise/, verify(Promise.resolve(stored))],
    [/salt must be a Uint8Array/, () => makwa.doHash(SECRET, SECRET)],
    [/unknown name "workfactor"/, configure({ workfactor: 4 })],
    [/must be a number/, configure({ workFactor: '4096' })],
    [/must be a boolean/, configure({ preHash: 1 })],
    [/one of sha256, sha512/, configure({ hash: 'md5' })],
    [/key is undefined/, load(undefined)],
    [/key must be/, load({ modulus: n, bits: 2048 })],
    [/must be an object/, () => makwa.encodeOutput()],
    [/generate\(\) or/, () => new MakwaPrivateKey()],
  ],
  PASSWORD_TOO_LONG: [
    [/at most 224 bytes/, () => makwa.hashNewPassword(SECRET.padEnd(225, 'x'))],
    [/at most 224 bytes/, () => makwa.hashNewPassword('é'.repeat(113))],
    [/at most 255 bytes/, () => new Makwa(2n ** 3071n + 1n).hashNewPassword('x'.repeat(256))],
  ],
  INVALID_PASSWORD: [
    [/lone surrogate/, () => makwa.hashNewPassword(`${SECRET}\ud83d`)],
    [/lone surrogate/, () => makwa.hashNewPassword('\udc3b\ud83d')],
  ],
  WORK_FACTOR_NOT_ENCODABLE: [
    [/4096 and 6144/, configure({ workFactor: 5000 })],
    [/2 and 3/, configure({ workFactor: 0 })],
    [/1073741824 and 1610612736/, configure({ workFactor: 2 ** 31 - 1 })],
    [/4 and 6/, () => variant({ workFactor: 5 })],
    [/8 and 12/, () => makwa.setNewWorkFactor(stored, 10)],
  ],
  WORK_FACTOR_TOO_HIGH: [[/16777216/, ask(n, u32(2 ** 24 + 1), 2n)]],
  OUT_OF_RANGE: [
    [/from 10/, configure({ postHashLength: 9 })],
    [/workFactor/, () => makwa.doHash(SECRET, salt, { workFactor: -1 })],
    [/workFactor/, () => makwa.doHash(SECRET, salt, { workFactor: 1.5 })],
    [/length/, () => Makwa.doKDF('sha256', salt, 2 ** 32)],
    [/not below the modulus/, () => makwa.changeWorkFactor(bytesOf(n), 1)],
    [/3 bytes/, () => makwa.changeWorkFactor(new Uint8Array(3), 1)],
    [
      /postHashLength/,
      () => makwa.encodeOutput({ ...makwa.decodeOutput(stored), postHashLength: 12 }),
    ],
    [/generator/, load(message(0x70, n, 1n))],
    [/generator/, load(message(0x70, n, n))],
    [/z in/, ask(n, u32(1), 0n)],
    [/z in/, ask(n, u32(1), n)],
    [/z in/, ask(n, u32(1), n << 8n)],
    [/work factor/, ask(n, u32(2 ** 31), 2n)],
  ],
  MALFORMED_DATA: [
    [/truncated/, load(publicKey.subarray(0, -1))],
    [/1 trailing byte$/, load(Uint8Array.of(...publicKey, 10))],
    [/expected a key, found a delegation answer/, load(message(0x34, 2n))],
    [/empty/, load(' \r\n')],
    [/file name/, load('./makwa.pub')],
    [/cut or damaged/, load(`${released.keys[1].private.slice(0, 99)}!`)],
    [/read as text/, load(Buffer.from(privateKey.exportPrivate()).toString())],
    [/PEM/, load('-----BEGIN PUBLIC KEY-----')],
  ],
  INVALID_KEY: [
    [/1272 bits/, load(2n ** 1271n + 1n)],
    [/32769 bits/, load(2n ** 32768n + 1n)],
    [/0 bits/, load(-n)],
    [/1 modulo 4/, load(n + 2n)],
    [/two distinct primes/, load(message(0x31, p, p))],
    [/two distinct primes/, load(message(0x31, p + 4n, q))],
    [/two distinct primes/, load(message(0x31, n, 1n))],
  ],
  PRIVATE_KEY_REQUIRED: [
    [/unescrow/, () => makwa.unescrow(stored)],
    [/lowering/, () => makwa.setNewWorkFactor(stored, 2)],
    [/public/, () => MakwaPrivateKey.decode(publicKey)],
  ],
  UNSUPPORTED_VARIANT: [
    [/pre-hashed/, () => fast.unescrow(variant({ preHash: true }))],
    [/post-hashed/, () => fast.unescrow(variant({ postHashLength: 256 }))],
    [/post-hashed/, () => fast.setNewWorkFactor(variant({ postHashLength: 256 }), 8)],
  ],
};

test.each(Object.entries(CASES).flatMap(([code, cases]) => cases.map((rest) => [code, ...rest])))(
  '%s: %s',
  (code, cause, call) => {
    const error = errorOf(call);
    expect(error.code).toEqual(code);
    expect(error.message).toMatch(cause);
    for (const secret of [SECRET, `${p}`.slice(0, 20), 'VUFN'])
      expect(inspect(error)).not.toContain(secret);
  },
);

test('the values just inside each limit pass', () => {
  expect(makwa.verifyPassword('x'.repeat(224), makwa.hashNewPassword('x'.repeat(224)))).toBe(true);
  expect(verify(withOutput(n - 1n))()).toBe(false);
  expect(ask(n, u32(1), n - 1n)()).toEqual(message(0x34, 1n));
  expect(load(message(0x70, n, n - 2n))).not.toThrow();
});

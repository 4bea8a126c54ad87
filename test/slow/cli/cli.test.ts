import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createHasher, Makwa, MakwaDelegation, MakwaPrivateKey } from 'makwa';
import { describe, expect, test } from 'vitest';
import { WORKED_EXAMPLE } from '../../../dist/cli/selftest/known-answers.js';
import { base64, engineNames, hex, privateKey, publicKey } from '../../support/fixtures.js';
import { fieldsOf, kdf } from '../../support/model.js';
import { CLI, makwa, run, scratchFolder, start } from '../../support/processes.js';

const cwd = scratchFolder();
const path = (name) => join(cwd, name);
const cli = (line, input = '', env = {}) =>
  makwa(typeof line === 'string' ? line.split(' ') : line, { cwd, input, env });
writeFileSync(path('pub'), publicKey);
writeFileSync(path('key'), privateKey.exportPrivate());
const fast = new Makwa(privateKey, { workFactor: 8 });
const stored = fast.hashNewPassword('hunter2');

describe('keygen', () => {
  test('writes only the public key, and says so', () => {
    const { status, stdout, stderr } = cli('keygen --out a.pub');
    expect(status).toBe(0);
    expect(stdout).toBe('');
    expect(stderr).toContain('factors were discarded');
    expect(new Makwa(readFileSync(path('a.pub'))).hashNewPassword('pw')).toHaveLength(382);
    expect(readFileSync(path('a.pub'))[3]).toBe(0x70);
  });

  test('keeps the factors for the owner alone, and prints text for MAKWA_KEY', () => {
    const { stdout } = cli('keygen --text --private b.key --bits 1273 --no-generator');
    const key = MakwaPrivateKey.decode(readFileSync(path('b.key')));
    expect(statSync(path('b.key')).mode & 0o777).toBe(0o600);
    expect(key.bits).toBe(1273);
    expect(key.exportPrivate()[3]).toBe(0x31);
    expect(stdout).toBe(`${base64(key.exportPublic())}\n`);
  });

  test('never overwrites, and leaves no half of a pair', () => {
    for (const args of [
      '--out pub --private c',
      '--out c --private key',
      '--out c --private ./c',
      '--out no/c --private c',
    ]) {
      expect(cli(`keygen ${args}`).status).toBe(2);
      expect(existsSync(path('c'))).toBe(false);
    }
    expect(readFileSync(path('pub'), 'hex')).toBe(hex(publicKey));
  });
});

describe('hash and verify', () => {
  test("use the hasher's defaults, and exit with 0 or 1", async () => {
    const made = cli('hash', 'e\u0301\n', { MAKWA_KEY: base64(publicKey) }).stdout;
    expect(made).toMatch(/^.{11}_r217_.{365}\n$/);
    expect(await createHasher({ key: privateKey }).verify('\u00e9', made)).toBe(true);
    const verdicts = ['\u00e9', 'e'].map((input) => cli(['verify', '--key', 'pub', made], input));
    expect(verdicts.map(({ status, stdout }) => [status, stdout])).toEqual([
      [0, 'match\n'],
      [1, 'no match\n'],
    ]);
  });

  test.each([
    ['pw\r\n', 'pw'],
    ['pw\n\n', 'pw\n'],
    ['pw\r', 'pw\r'],
    ['\ufeff p\0w \n', '\ufeff p\0w '],
    [Buffer.of(0xe9, 0xff, 10), Buffer.of(0xe9, 0xff)],
  ])('a piped %j loses one line ending and nothing else', (input, password) => {
    expect(
      fast.verifyPassword(password, cli('hash --key pub --work-factor 2', input).stdout.trim()),
    ).toBe(true);
  });

  test('hash takes the variant and the hash function', () => {
    const made = cli(
      'hash --key pub --work-factor 6 --hash sha512 --no-pre-hash --post-hash-length 12',
      'pw',
    ).stdout.trim();
    expect(new Makwa(publicKey, { hash: 'sha512' }).decodeOutput(made)).toMatchObject({
      preHash: false,
      postHashLength: 12,
      workFactor: 6,
    });
    expect(cli(`verify --key pub ${made}`, 'pw').status).toBe(0);
  });

  test.skipIf(process.platform !== 'linux').each([
    ['hunter2x\x7f\r', 0],
    ['hunter2\x03', 2],
  ])('the prompt hides %j', async (keys, status) => {
    const command = `'${process.execPath}' '${CLI}' verify --key pub ${stored}`;
    const terminal = start('script', ['-qec', command, '/dev/null'], { cwd });
    let screen = '';
    terminal.stdout.on('data', (data) => {
      screen += data;
    });
    await expect.poll(() => screen, { timeout: 20_000 }).toContain('Password: ');
    terminal.stdin.write(keys);
    expect((await terminal.closed)[0]).toBe(status);
    expect(screen).not.toContain('hunter');
  });
});

test('unescrow and lower', () => {
  const sha512 = new Makwa(privateKey, { hash: 'sha512' }).hashNewPassword('hunter2');
  expect(cli(`unescrow --key key ${sha512}`).stdout).toBe('hunter2\n');
  expect(cli(`lower --key key --work-factor 3 ${stored}`).stdout).toBe(
    `${fast.setNewWorkFactor(stored, 3)}\n`,
  );
});

test('deleggen, and inspect on each kind of thing', () => {
  const inspect = (subject, input) => JSON.parse(cli(`inspect --json ${subject}`, input).stdout);
  const keyId = stored.slice(0, 11);
  expect(cli('deleggen --key pub --work-factor 8 --out d').status).toBe(0);
  expect(MakwaDelegation.decode(readFileSync(path('d'))).workFactor).toBe(8);
  expect(inspect('d')).toMatchObject({
    type: 'delegation parameters',
    keyId,
    kind: 'random-pairs',
    pairsChecked: true,
  });
  expect(inspect('-', base64(publicKey))).toMatchObject({ type: 'public key', bits: 2048, keyId });
  expect(inspect(`--key pub ${stored}`)).toMatchObject({
    type: 'hash',
    hash: 'sha256',
    variant: 'plain',
    workFactor: 8,
  });

  const shown = cli('inspect key').stdout + cli('inspect --json key').stdout;
  expect(shown).toContain('unescrow');
  const [p] = fieldsOf(privateKey.exportPrivate(), 'm');
  for (const radix of [10, 16]) expect(shown).not.toContain(p.toString(radix).slice(0, 16));

  const damaged = readFileSync(path('d'));
  damaged[damaged.length - 1] ^= 1;
  expect(cli('inspect -', damaged)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('damaged'),
  });
});

test('calibrate gives an encodable work factor', () => {
  const result = JSON.parse(cli('calibrate --ms 20 --json --threads 1').stdout);
  expect(result).toMatchObject({ bits: 2048, threads: 1, engine: expect.toBeOneOf(engineNames) });
  expect(result.workFactor.toString(2)).toMatch(/^1[01]0*$/);
  expect(Math.abs(Math.log(result.ms / 20))).toBeLessThan(Math.log(1.25));
});

test('selftest passes, says why an engine is unavailable, and can fail', () => {
  const { status, stdout } = cli('selftest', '', { MAKWA_ADDON: 'nowhere.node', MAKWA_ENGINE: '' });
  expect(status).toBe(0);
  expect(stdout).toMatch(
    /^(native +unavailable: .+\n){4}wasm .+ \[relaxed-simd\].*\nopenssl +ok.*\nwasm +ok \[simd128\]\nbigint +ok\n$/,
  );
  expect(stdout.match(/in use/g)).toHaveLength(1);
  const file = (output) => `KDF/SHA-256\ninput: 07\noutput: ${output}\n\nKAT digest: 00\n`;
  expect(cli('selftest --kat -', file('00')).stdout).toContain('FAILED: the answer on line 3');
  expect(cli('selftest --kat -', file(hex(kdf('sha256', Buffer.of(7), 4))))).toMatchObject({
    status: 2,
    stdout: expect.stringContaining('FAILED: the final digest'),
  });
});

test('every command has help with an example', () => {
  const commands = [...cli('--help').stdout.matchAll(/^ {2}([a-z-]+) \[options/gm)].map(
    (match) => match[1],
  );
  expect(commands).toHaveLength(14);
  for (const name of commands)
    expect(cli(`${name} --help`)).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(`\\$ .*makwa ${name}`),
    });
});

test.each([
  ['hash', /no key/],
  ['hash --key missing', /cannot read the key missing: no such file/],
  ['hash --key .', /directory/],
  [`hash --key ${base64(privateKey.exportPrivate())}`, /MAKWA_KEY/],
  ['hash --key pub hunter2', /too many arguments/],
  ['hash --key pub --password=hunter2', /unknown option '--password'/],
  ['hash --key pub -phunter2', /unknown option/],
  ['hash --key pub --work-factor 5000', /4096 and 6144/],
  ['hash --key pub --work-factor 1e3', /whole number/],
  ['verify --key pub hunter2', /not look like a Makwa string/],
  [`verify --key pub ${WORKED_EXAMPLE.stored}`, /another key/],
  [`inspect ${stored.slice(0, 255)}`, /255-character/],
  [`unescrow --key pub ${stored}`, /private key/],
  [`lower --key key --work-factor 16 ${stored}`, /makwa upgrade/],
  ['deleggen --key pub --work-factor 8 --out pub', /already exists/],
  ['serve --key key', /private key/],
  ['serve --key pub --host 0.0.0.0', /MAKWA_TOKEN/],
  ['selftest --kat pub', /not a known-answer file/],
  ['hsah', /Did you mean hash/],
])('mistake %# exits with 2 and names the cause, with no stack and no secret', (line, cause) => {
  const { status, stdout, stderr } = cli(line, 'hunter2');
  expect(status).toBe(2);
  expect(stdout).toBe('');
  expect(stderr).toMatch(cause);
  expect(stderr).not.toMatch(/\n +at |hunter2|VUFN/);
});

test('a closed pipe is quiet', () => {
  writeFileSync(path('table'), `${stored}\n`.repeat(5000));
  const line = `'${process.execPath}' '${CLI}' upgrade --key pub --work-factor 8 --out - table | head -c 1`;
  expect(run('sh', ['-c', line], { cwd })).toMatchObject({ stdout: stored[0], stderr: '' });
});

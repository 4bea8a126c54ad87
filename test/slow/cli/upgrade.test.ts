import { chmodSync, existsSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import bcrypt from 'bcryptjs';
import { Makwa } from 'makwa';
import { describe, expect, test } from 'vitest';
import { otherKey, privateKey } from '../../support/fixtures.js';
import { CLI, makwa, run, start } from '../../support/processes.js';
import { env, hashOf, workspace } from '../../support/tables.js';

describe('only the hashes change', () => {
  const latin1 = (text) => Buffer.from(text, 'latin1');
  const utf16 = (text) => Buffer.from(text, 'utf16le');
  const lines = (hashes, row) => hashes.map(row).join('');
  const json = (hashes) =>
    lines(hashes, (hash, id) => `${JSON.stringify({ id, transaction_id: 1, hash })}\n`);

  test.each(
    Object.entries({
      'CSV in a code page, with a title': (h) =>
        latin1(`Users\r\nname;hash\r\n${lines(h, (x) => `Zo\xeb\x81;"${x}";\r\n`)}`),
      'user:hash with no final line end': (h) => lines(h, (x) => `\nzoë:${x}`),
      'an SQL dump': (h) =>
        `INSERT INTO users VALUES ${lines(h, (x, i) => `(${i},'\\t${x}\\n'),`)};`,
      'JSON with escaped slashes': (h) => json(h).replaceAll('/', '\\/'),
      'JSON with escaped plus signs': (h) => json(h).replaceAll('+', '\\u002B'),
      'JSON inside SQL': (h) => json(h).replaceAll('/', '\\\\/').replaceAll('+', '\\\\u002b'),
      'UTF-16LE': (h) => utf16(`\ufeff${lines(h, (x) => `上${x}乁\r\n`)}`),
      'UTF-16BE with escapes': (h) => utf16(json(h).replaceAll('/', '\\/')).swap16(),
      'UTF-8 with UTF-16 appended': (h) =>
        Buffer.concat([latin1(`${h[0]}\r\n\n`), utf16(h.slice(1).join('\r\n'))]),
    }),
  )('in %s', (_, format) => {
    // Enough rows for some to straddle a read. A string shows how to spell + and / only if it
    // has them, so those that lack one are left out.
    const row = (i, w) => hashOf(i, w, { preHash: i % 2 === 0 });
    const rows = [...Array(500).keys()]
      .filter((i) => /^(?=.*\+).*\//.test(row(i, 2)))
      .slice(0, 400);
    const table = (w) => Buffer.from(format(rows.map((i) => row(i, w))));
    const { upgrade, output, files, path } = workspace(table(2));
    const { status, stdout } = upgrade(6);
    expect(status).toBe(0);
    expect(JSON.parse(stdout).upgraded).toBe(400);
    expect(files()).toEqual(['in', 'out']);
    expect(output() === table(6).toString('latin1')).toBe(true);
    expect(readFileSync(path('in')).equals(table(2))).toBe(true);
  });
});

describe('nothing is passed over in silence', () => {
  const sha512 = new Makwa(privateKey, { hash: 'sha512' });
  const rows = (w) => [
    'name,hash,上',
    hashOf(0, w),
    hashOf(1, 16),
    hashOf(2, 4, { postHashLength: 16 }),
    hashOf(3, 4, {}, new Makwa(otherKey)),
    hashOf(4, 4).slice(0, 255),
    hashOf(0, 4).replaceAll('+', ' '),
    hashOf(5, 4).slice(0, 14),
    hashOf(6, 4).slice(3),
    `${hashOf(7, 4)}A`,
    'photo_of_somebody_s200_large_1.jpg $2b$04$abcdefghijklmnopqrstuv',
    hashOf(8, w, {}, sha512),
  ];
  const lines = { postHashed: [4], otherKey: [5], damaged: [6, 7, 8, 9, 10] };
  const summary = { upgraded: 2, alreadyStrong: 1, postHashed: 1, otherKey: 1, damaged: 5, lines };

  test.each([
    ['utf8', '\n'],
    ['utf8', '\r'],
    ['utf16le', '\r\n'],
  ])('in %s with %j', (encoding, ending) => {
    const { upgrade, output } = workspace(Buffer.from(rows(4).join(ending), encoding));
    const { status, stdout } = upgrade(8);
    expect(status).toBe(1);
    expect(JSON.parse(stdout)).toEqual(summary);
    expect(output()).toBe(Buffer.from(rows(8).join(ending), encoding).toString('latin1'));
  });

  test('through pipes, with the summary on standard error', () => {
    const { status, stdout, stderr } = makwa(['upgrade', '--work-factor', '8', '--out', '-', '-'], {
      env,
      input: rows(4).join('\n'),
    });
    expect(status).toBe(1);
    expect(stdout).toEqual(rows(8).join('\n'));
    expect(stderr).toMatch(/^damaged +5 \(lines 6, 7, 8, 9, 10\)$/m);
  });

  test('a dry run counts, estimates and writes nothing', () => {
    const { upgrade, files } = workspace(rows(4).join('\n'));
    expect(JSON.parse(upgrade(8, '--dry-run').stdout)).toEqual({
      ...summary,
      estimatedSeconds: expect.any(Number),
    });
    expect(files()).toEqual(['in']);
  });

  test.each([
    [/compressed with gzip/, gzipSync(hashOf(0, 4), { level: 0 })],
    [/wrong key/, rows(4)[4]],
    [/no Makwa hash/, ''],
  ])('no hash at all is an error: %s', (cause, input) => {
    const { upgrade, files, args, cwd } = workspace(input);
    expect(makwa(args(8, '--out', 'out', '-'), { cwd, env, input }).status).toBe(2);
    expect(upgrade(8)).toMatchObject({ status: 2, stderr: expect.stringMatching(cause) });
    expect(files()).toEqual(['in']);
  });
});

test('the output is private, and replaces neither the input nor, unasked, anything else', () => {
  const { upgrade, path, args, cwd } = workspace(hashOf(0, 2));
  chmodSync(path('in'), 0o440);
  expect(upgrade(4).status).toBe(0);
  expect(statSync(path('out')).mode & 0o777).toBe(0o400);
  expect(upgrade(8).status).toBe(2);
  expect(upgrade(8, '--force').status).toBe(0);
  symlinkSync('in', path('link'));
  for (const out of ['in', 'link'])
    expect(makwa(args(8, '--force', '--out', out, 'in'), { cwd, env }).stderr).toContain(
      'is the input',
    );
  expect(readFileSync(path('in'), 'utf8')).toBe(hashOf(0, 2));
});

describe('resuming', () => {
  // The openssl engine on one thread is slow enough, on any CPU, to be caught in the middle.
  const W = 32768;
  const slow = { ...env, MAKWA_ENGINE: 'openssl' };
  const table = (w) =>
    `${hashOf(0, 2).slice(0, 99)}\n${Array.from({ length: 100 }, (_, i) => `${i},${hashOf(i, w)}\n`).join('')}`;
  const weak = table(2);
  const strong = table(W);

  async function interrupted(input = 'in') {
    const space = workspace(weak);
    const args = space.args(W, '--threads', '1', '--out', 'out', input);
    const child = start(process.execPath, [CLI, ...args], { cwd: space.cwd, env: slow });
    child.stdin.end(weak);
    await expect
      .poll(() => existsSync(space.path('out.makwa-resume')), { timeout: 30_000, interval: 5 })
      .toBe(true);
    child.kill('SIGKILL');
    await child.closed;
    expect(existsSync(space.path('out'))).toBe(false);
    return space;
  }

  test('after a kill it notices any change, and otherwise goes on to the same bytes and counts', async () => {
    const { upgrade, output, files, path } = await interrupted();
    expect(upgrade(2 * W).stderr).toContain('the work factor changed');
    writeFileSync(path('in'), weak.replace('99,', '98,'));
    expect(upgrade(W).stderr).toContain('the input changed');
    writeFileSync(path('in'), weak);
    writeFileSync(path('out.makwa-partial'), 'half a wri', { flag: 'a' });

    const { stdout, stderr } = upgrade(W);
    expect(stderr).toContain('Resuming');
    expect(JSON.parse(stdout)).toMatchObject({ upgraded: 100, damaged: 1 });
    expect(output()).toEqual(strong);
    expect(files()).toEqual(['in', 'out']);
  });

  test('a damaged partial file is not trusted, and --restart discards a sound one', async () => {
    const damaged = await interrupted();
    writeFileSync(damaged.path('out.makwa-partial'), '#', { flag: 'r+' });
    expect(damaged.upgrade(W).stderr).toBe('');
    expect(damaged.output()).toEqual(strong);
    const sound = await interrupted();
    expect(sound.upgrade(4, '--restart').stderr).toBe('');
    expect(sound.output()).toEqual(table(4));
  });

  test('from standard input too', async () => {
    const { args, cwd, output } = await interrupted('-');
    const again = (input) => makwa(args(W, '--out', 'out', '-'), { cwd, env, input }).stderr;
    for (const changed of [weak.replace('0,', '1,'), weak.slice(0, 50)])
      expect(again(changed)).toContain('the input changed');
    expect(again(weak)).toContain('Resuming');
    expect(output()).toEqual(strong);
  });

  test('after a write fails for want of room', () => {
    const { args, cwd, upgrade, output, files } = workspace(weak);
    const limited = [
      '-c',
      'ulimit -f 30; exec "$@"',
      '-',
      process.execPath,
      CLI,
      ...args(W, '--threads', '1', '--out', 'out', 'in'),
    ];
    expect(run('bash', limited, { cwd, env: slow })).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('make room'),
    });
    expect(files()).not.toContain('out');
    expect(upgrade(W).stderr).toContain('Resuming');
    expect(output()).toEqual(strong);
  });

  test.skipIf(process.platform !== 'linux')(
    'a terminal gets a bar with the rate and the time left',
    () => {
      const { args, cwd } = workspace(weak);
      const command = [process.execPath, CLI, ...args(W, '--out', 'out', 'in')]
        .map((arg) => `'${arg}'`)
        .join(' ');
      expect(run('script', ['-qec', command, '/dev/null'], { cwd, env: slow }).stdout).toMatch(
        /\[#+-+\] \d+% +\d+ hashes, [\d.]+\/s, .+ left/,
      );
    },
  );
});

test('--wrap refuses an input whose Makwa hashes are all under another key', () => {
  const input = `${bcrypt.hashSync('pw', 4)}\n${hashOf(0, 8, {}, new Makwa(otherKey))}\n`;
  const { cwd, args, upgrade, files } = workspace(input);
  const piped = makwa(args(8, '--wrap', 'all', '--out', 'out', '-'), { cwd, env, input });
  for (const result of [
    upgrade(8, '--wrap', 'all'),
    upgrade(8, '--wrap', 'all', '--dry-run'),
    piped,
  ]) {
    expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining('WRONG_KEY') });
  }
  expect(files()).toEqual(['in']);
  const allowed = upgrade(8, '--wrap', 'all', '--allow-other-keys');
  expect(JSON.parse(allowed.stdout)).toMatchObject({ wrapped: 1, otherKey: 1 });
});

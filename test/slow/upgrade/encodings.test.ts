// Hashes as exports spell them: each is upgraded in the same spelling, or left and counted.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { scratchFolder, succeed } from '../../support/processes.js';
import { seeded } from '../../support/random.js';
import { scan } from '../../support/scanning.js';
import { hashOf, workspace } from '../../support/tables.js';

const as = (encoding) => (text) => Buffer.from(text, 'latin1').toString(encoding);
const [hex, base64, base64url] = ['hex', 'base64', 'base64url'].map(as);
const utf16 = (text) => Buffer.from(text, 'utf16le').toString('latin1');
const wrap = (text, width, gap) => text.match(new RegExp(`.{1,${width}}`, 'g')).join(gap);
const phpJson = (hash) => JSON.stringify([hash]).replaceAll('/', '\\/');
const serialize = (text) => `a:1:{s:4:"blob";s:${text.length}:"${text}";}`;

const showsBothSigns = (i) => /_.*_.*_(?=.*\+).*\//.test(hashOf(i, 2));
const ids = [...Array(160).keys()].filter(showsBothSigns);
const [weak, strong] = [2, 6].map((w) => ids.map((i) => hashOf(i, w)));
const tableOf = (hashes, row) => hashes.map((hash, i) => `${row(hash, i)}\n`).join('');

const scanned = (input, [olds, news] = [weak, strong]) =>
  scan(input, ({ stored }) => news[olds.indexOf(stored)]);

test.each(
  Object.entries({
    "pg_dump's bytea": (h, i) => `${i}\t\\\\x${hex(h)}`,
    "mysqldump's hex": (h, i) => `(${i},0x${hex(h.padEnd(400, '\0')).toUpperCase()}),`,
    'hex after a stray digit': (h) => `a${hex(`{"hash":"${h}"}`)}`,
    'hex, a value a line': hex,
    'wrapped hex': (h) => `${wrap(hex(h), 60, '\n')};`,
    'hex of UTF-16': (h) => `0x${hex(utf16(h))},`,
    'hex in pairs': (h) => `${wrap(hex(h).toUpperCase(), 2, '-')};`,
    'a C array': (h) => `{0x${wrap(hex(h), 2, ', 0x')}}`,
    "a Buffer's JSON": (h) => JSON.stringify(Buffer.from(h)),
    'folded LDIF': (h, i) => wrap(`description: ${'x '.repeat(i % 40)}${h}`, 77, '\n '),
    'folded LDIF with CRLF': (h) => `${wrap(`pw: ${h}`, 76, '\r\n ')}\r`,
    'an indented list': (h) => ` ${h}`,
    'quoted-printable': (h) => wrap(`hash: ${h}`, 75, '=\r\n'),
    'a URL': (h) => `a=1&h=${encodeURIComponent(h)}&b=2`,
    'a URL in lower case': (h) => h.replace(/[+/_]/g, (c) => `%${hex(c)}`),
    'a URL encoded twice': (h) => encodeURIComponent(encodeURIComponent(h)),
    'JSON in a URL': (h) => encodeURIComponent(phpJson(h)),
    'XML by number': (h) => `<h>${h.replaceAll('+', '&#43;').replaceAll('/', '&#x2F;')}</h>`,
    'HTML by name': (h) =>
      h.replaceAll('+', '&plus;').replaceAll('/', '&sol;').replaceAll('_', '&lowbar;'),
    'Base64 at each alignment': (h, i) =>
      `"${base64(`${'   '.slice(i % 3)}${h}${'..'.slice(i % 2)}`)}"`,
    'Base64 after stray characters': (h, i) => `${'abc'.slice(i % 4)}${base64(h)}`,
    'Base64 for URLs': (h) => `"${base64url(`???>>>${h}\xff\xff`)}"`,
    'Base64 in folded LDIF': (h) => wrap(`userPassword:: ${base64(`{MAKWA}${h}`)}`, 77, '\n '),
    "PostgreSQL's Base64 in a dump": (h, i) => `${i}\t${wrap(base64(h), 76, '\\n')}`,
    'Base64 of hex': (h) => `"${base64(hex(h))}"`,
    'serialize without escapes': serialize,
    'escapes after a serialize that has ended': (h) =>
      `${serialize('x'.repeat(500))},${phpJson(h)}`,
  }),
)('upgraded in %s', (_, row) => {
  const { output, ...summary } = scanned(tableOf(weak, row));
  expect(summary).toMatchObject({ upgraded: weak.length, damaged: 0, otherKey: 0 });
  expect(output).toBe(tableOf(strong, row));
});

test.each(
  Object.entries({
    'JSON in serialize': (h) => serialize(phpJson(h)),
    'the same, far from its length': (h, i) =>
      serialize(`${'\xc3\xa9"'.repeat(i % 50 ? 1 : 9000)}${phpJson(h)}`),
    'the same in SQL': (h) => `('${serialize(phpJson(h)).replace(/["\\]/g, '\\$&')}'),`,
    'the same in CSV': (h) => `1,"${serialize(phpJson(h)).replaceAll('"', '""')}"`,
    'the same in XML': (h) => serialize(phpJson(h)).replaceAll('"', '&quot;'),
    'the same in a URL': (h) => encodeURIComponent(serialize(phpJson(h))),
    'the same in UTF-16': (h) => `${utf16(serialize(phpJson(h)))}\0`,
    "Redis's log": (h) => `$${phpJson(h).length}\r\n${phpJson(h)}\r`,
    'a netstring': (h) => `${phpJson(h).length}:${phpJson(h)},`,
    MessagePack: (h) => `\xda\x01\x8d${phpJson(h)}`,
    'JSON in hex': (h) => `'${hex(phpJson(h))}'`,
    'JSON in Base64': (h) => `"${base64(phpJson(h))}"`,
    'a signed token': (h) => `eyJhbGciOiJIUzI1NiJ9.${base64url(`{"h":"${h}"}`)}.${'s'.repeat(43)}`,
    'a database in hex': (h) => `'${hex(`SQLite format 3\0${h}\0`)}'`,
  }),
)('left and counted in %s', (_, row) => {
  const input = tableOf(weak, row);
  const { output, ...summary } = scanned(input);
  expect(summary).toMatchObject({ upgraded: 0, notReplaceable: weak.length, damaged: 0 });
  expect(output === input).toBe(true);
});

test('a hash in a URL that has no plus sign gets its new ones escaped', () => {
  const old = weak.slice(0, 3).map((h, i) => h.replace([/\+/g, /$^/, /[+/]/g][i], 'A'));
  const input = tableOf(
    old.map((h, i) => weak[i].slice(0, 11) + h.slice(11)),
    encodeURIComponent,
  );
  const { output, upgraded } = scanned(input, [decodeURIComponent(input).split('\n'), strong]);
  expect(upgraded).toBe(3);
  expect(output).toEqual(tableOf(strong.slice(0, 3), encodeURIComponent));
});

describe('binary files', () => {
  const noise = (length) => seeded(7).bytes(length).toString('latin1');
  const bytes = (text) => Buffer.from(text, 'latin1');
  function tar(files, ...flags) {
    const cwd = scratchFolder();
    mkdirSync(join(cwd, 'in'));
    for (const [name, content] of Object.entries(files))
      writeFileSync(join(cwd, 'in', name), content);
    succeed('tar', ['cf', 'out', '--mtime=@0', '--sort=name', ...flags, 'in'], { cwd });
    return readFileSync(join(cwd, 'out'));
  }
  const list = (hashes) => tableOf(hashes, (h) => h);

  test('a tar of text is upgraded, but for escapes, whose length it records', () => {
    const files = (hashes) => ({
      a: list(hashes).repeat(2),
      ['b'.repeat(120)]: bytes(utf16(list(hashes))),
      c: phpJson(weak[0]),
    });
    const { upgrade, output } = workspace(tar(files(weak)));
    const { status, stdout } = upgrade(6);
    expect(status).toBe(1);
    expect(JSON.parse(stdout)).toMatchObject({ upgraded: 3 * weak.length, notReplaceable: 1 });
    expect(output() === tar(files(strong)).toString('latin1')).toBe(true);
  });

  test.each([
    [/is binary data/, () => bytes(`${noise(300)}\0${weak[0]}\0`)],
    [/is binary data/, () => bytes(`${noise(900).replaceAll('\0', '')},${weak[0]}`)],
    [/is binary data/, () => Buffer.concat([bytes(list(weak).repeat(3)), gzipSync(list(weak))])],
    [
      /b\.gz is compressed with gzip/,
      () => tar({ a: list(weak), 'b.gz': gzipSync(weak[0]) }, '--format=pax'),
    ],
    [/db is an SQLite database/, () => tar({ db: `SQLite format 3\0${weak[0]}\0` })],
  ])('others are refused unless --binary is given: %s', (cause, input) => {
    const { upgrade, files, output } = workspace(input());
    expect(upgrade(6)).toMatchObject({ status: 2, stderr: expect.stringMatching(cause) });
    expect(files()).toEqual(['in']);
    expect(upgrade(6, '--binary').status).toBe(0);
    expect(output().includes(strong[0])).toBe(true);
  });
});

// `upgrade --wrap` cannot be undone: a hash is wrapped whole, or it is left and counted.
import { hash as argon2Hash } from '@node-rs/argon2';
import { createHasher } from 'makwa';
import { describe, expect, test } from 'vitest';
import { WRAPPABLE } from '../../../dist/legacy/catalog.js';
import { publicKey } from '../../support/fixtures.js';
import { makwa } from '../../support/processes.js';
import { seeded } from '../../support/random.js';
import { scan } from '../../support/scanning.js';
import { common, commonFixtures, wrappedFixtures } from '../../support/schemes.js';
import { env, hashOf, workspace } from '../../support/tables.js';

const WRAP = ['--wrap', 'bcrypt,argon2,pbkdf2'];
const { password } = wrappedFixtures;
const hasher = createHasher({ key: publicKey, workFactor: 8, threads: 0, schemes: common });
const cheap = { memoryCost: 16, timeCost: 1 };
const olds = wrappedFixtures.hashes.map(({ old }) => old);
const bcrypt = olds[7];
const lines = (hashes, row) => hashes.map((hash) => `${row(hash)}\n`).join('');

const kinds = WRAPPABLE.map(({ kind }) => kind);
/** Each replacement is as long as a real one. */
const wrapped = (input, options) =>
  scan(input, ({ assessment }) => 'W'.repeat(assessment.length), { kinds, ...options });
const shortened = ({ output }) => output.replace(/W{300,}/g, 'W');

describe('the command', async () => {
  const lengths = [32, 32, 16, 64];
  const announced = [
    ...olds.filter((old) => old.includes('$')),
    ...(await Promise.all(
      Array.from({ length: 48 }, (_, i) =>
        argon2Hash(password, { ...cheap, outputLen: lengths[i % 4] }),
      ),
    )),
  ];
  const each = (read) => (text) => text.trim().split('\n').map(read);
  const hex = (text) => Buffer.from(text).toString('hex');

  test.each(
    Object.entries({
      CSV: [(h) => `7,"${h}",x`, each((row) => /^7,"([^",]*)",x$/.exec(row)[1])],
      "MySQL's CSV": [(h) => `7,${h.replaceAll(',', '\\,')},x`, each((row) => row.split(',')[1])],
      "PHP's JSON": [
        (h) => JSON.stringify({ h }).replaceAll('/', '\\/'),
        each((row) => JSON.parse(row).h),
      ],
      "Gson's JSON": [
        (h) => JSON.stringify({ h }).replaceAll('=', '\\u003d'),
        each((row) => JSON.parse(row).h),
      ],
      SQL: [(h) => `(1,'\\t${h}'),`, each((row) => /^\(1,'\\t([^']*)'\),$/.exec(row)[1])],
      bytea: [(h) => `1\t\\\\x${hex(h)}`, each((row) => `${Buffer.from(row.slice(5), 'hex')}`)],
      'a URL': [
        (h) => `${new URLSearchParams({ h })}`,
        each((row) => new URLSearchParams(row).get('h')),
      ],
      'folded LDIF': [
        (h) => `pw: ${h}`.replace(/.{76}(?=.)/g, '$&\n '),
        (text) => each((row) => row.slice(4))(text.replaceAll('\n ', '')),
      ],
    }),
  )('in %s, which still loads', async (_, [row, load]) => {
    const { upgrade, output } = workspace(lines(announced, row));
    const { status, stdout } = upgrade(8, ...WRAP);
    expect(status).toBe(0);
    expect(JSON.parse(stdout)).toMatchObject({ wrapped: announced.length, upgraded: 0 });
    const loaded = load(output());
    expect(loaded).toEqual(announced.map(() => expect.stringMatching(/^wrap1\./)));
    expect(
      await Promise.all(loaded.map((stored) => hasher.verify(password, stored))),
    ).not.toContain(false);
  });

  test('a second run strengthens the wrapped ones, and wraps nothing twice', async () => {
    const first = workspace(lines([olds[7], hashOf(0, 2)], String));
    first.upgrade(8, ...WRAP);
    const { upgrade, output } = workspace(first.output());
    expect(JSON.parse(upgrade(16, ...WRAP).stdout)).toMatchObject({ wrapped: 0, upgraded: 2 });
    expect(await hasher.verify(password, output().split('\n')[0])).toBe(true);
  });

  test('what cannot grow, is cut or has a prefix is left and counted', () => {
    const old = olds[7];
    const input = lines(
      [
        `s:60:"${old}";`,
        `"${btoa(old)}"`,
        `{bcrypt}${old}`,
        `argon2${olds[8]}`,
        old.slice(0, 50),
        old.replace('$04', '$31'),
      ],
      String,
    );
    const { upgrade, output } = workspace(input);
    const { status, stdout } = upgrade(8, ...WRAP);
    expect(status).toBe(1);
    expect(JSON.parse(stdout)).toMatchObject({ wrapped: 0, notReplaceable: 4, damaged: 2 });
    expect(output()).toEqual(input);
  });

  test('without the flag they are mentioned', () => {
    const { upgrade } = workspace(lines([olds[7], olds[8], olds[9], hashOf(0, 2)], String));
    const { status, stdout } = upgrade(8);
    expect(status).toBe(0);
    expect(JSON.parse(stdout).notWrapped).toEqual({ bcrypt: 1, argon2: 2 });
    expect(workspace(olds[7]).upgrade(8).stderr).toContain('--wrap bcrypt');
    expect(upgrade(8, '--wrap', 'md5').status).toBe(2);
  });
});

describe('a digest of a free length', () => {
  // Every start of these that is Base64 at all decodes without a remainder.
  const digestOf = (bytes) => Buffer.alloc(bytes).toString('base64');
  const ARGON2 = '$argon2id$v=19$m=64,t=2,p=1$c29tZSBzYWx0$';
  const HASHES = [
    ...[20, 32, 64].map((bytes) => [ARGON2, digestOf(bytes).replaceAll('=', '')]),
    ['$scrypt$ln=4,r=8,p=1$c29tZSBzYWx0$', digestOf(64).replaceAll('=', '')],
    ['{SSHA}', digestOf(36)],
  ];

  test.each(
    Object.entries({
      'a continuation': (a, b) => `hash: "${a}\\\n  ${b}"`,
      'a continuation without quotes': (a, b) => `hash=${a}\\\r\n${b}`,
      'an SQL concatenation': (a, b) => `('${a}' || '${b}')`,
      CONCAT: (a, b) => `(CONCAT('${a}', '${b}'))`,
      'a concatenation over two lines': (a, b) => `h = "${a}" +\n  "${b}";`,
      'a hard wrap': (a, b) => `ada,${a}\n${b}`,
      'a hard wrap inside quotes': (a, b) => `"${a}\r\n${b}",7`,
      "the URL alphabet's -": (a, b) => `ada,${a}-${b.slice(1)},7`,
      "the URL alphabet's _": (a, b) => `"${a}_${b.slice(1)}"`,
      'another sign for a plus': (a, b) => `ada:${a}~${b.slice(1)}`,
      'a space for a plus sign': (a, b) => `'${a} ${b.slice(1)}'`,
    }),
  )('is never wrapped in part when split by %s', (_, split) => {
    const rows = HASHES.flatMap(([head, digest]) =>
      Array.from({ length: digest.length - 9 }, (_, i) =>
        split(head + digest.slice(0, i + 8), digest.slice(i + 8)),
      ),
    );
    const result = wrapped(lines(rows, (row) => `${row}\n`));
    expect(rows.filter((row) => !result.output.includes(row))).toEqual([]);
    expect(result.damaged + result.notReplaceable).toBe(rows.length);
  });

  test('is wrapped only at the usual lengths', () => {
    const cuts = Array.from({ length: 81 }, (_, i) => i + 6);
    const isWrapped = (cut) => wrapped(`1,"${ARGON2}${'A'.repeat(cut)}"\n`).wrapped === 1;
    expect(cuts.filter(isWrapped)).toEqual([22, 43, 86]);
  });

  test("is wrapped in a list, though the next line's name could complete it", () => {
    const rows = [`{SSHA512}${digestOf(68)}`, `{SSHA}${digestOf(24)}`, ARGON2 + digestOf(32)];
    for (const name of ['user1:', 'sixteencharacter:', '7\t']) {
      expect(shortened(wrapped(lines([...rows, ...rows], (h) => name + h)))).toBe(
        `${name}W\n`.repeat(6),
      );
    }
  });
});

describe('what stands round a hash', () => {
  test.each([
    'ada:#',
    'ada:#:19000:0:::',
    '17|#|x',
    'ada;1;#',
    '"ada";#;',
    ' 1 | # | x',
    '\tpassword = #',
    '<h>#</h>',
    '"a=1&h=#&b=2"',
    '\xef\xbb\xbf#',
    'a\x1f#\x1fb',
    String.raw`'{\"h\":\"#\"}'`,
    'id|hash\n1|#\n2|#\n3|#',
  ])('%j leaves it a whole value', (row) => {
    expect(shortened(wrapped(row.replaceAll('#', () => bcrypt)))).toBe(row.replaceAll('#', 'W'));
  });

  test.each([
    '7,"v1:#"',
    '7,legacy|#,x',
    "(7,'bcrypt #')",
    '7\t4|#',
    'bcrypt:#',
    'ada:x-#',
    '"#:pepper2"',
    '7,#|v2,x',
    "'{own}' || '#'",
    'ada|3|#',
    '1|#',
  ])('%j may be more than the hash, which is left', (row) => {
    const input = row.replace('#', () => bcrypt);
    expect(wrapped(input)).toMatchObject({ notReplaceable: 1, output: input });
  });

  test("Nextcloud's prefix is wrapped with its hash, but only when asked for", () => {
    const input = `7,"3|${bcrypt}"\n3|${bcrypt}\n`;
    expect(shortened(wrapped(input))).toBe('7,"W"\nW\n');
    expect(wrapped(input, { kinds: ['bcrypt'] })).toMatchObject({
      notReplaceable: 2,
      output: input,
    });
  });

  test('a locked account stays as it is, and is no fault', () => {
    const input = `ada:!${bcrypt}:1\n"*LK*${bcrypt}"\n`;
    const { upgrade, output } = workspace(input);
    const { status, stdout } = upgrade(8, ...WRAP);
    expect(status).toBe(0);
    expect(JSON.parse(stdout).locked).toBe(2);
    expect(output()).toEqual(input);
  });
});

describe('quoted-printable', () => {
  const encode = (text) =>
    text.replaceAll('=', '=3D').replace(/^(?=.{77})((?:=3D|[^=\r]){1,66})/gm, '$1=\r\n');
  const decode = (text) => text.replaceAll('=\r\n', '').replaceAll('=3D', '=');

  test.each([
    ['split hashes', '', [bcrypt, olds[8], olds[4], `${'x'.repeat(40)},${bcrypt},y`]],
    ['a header', 'Content-Transfer-Encoding: quoted-printable\r\n\r\n', [bcrypt]],
  ])('known by %s keeps to 76 characters', (_, header, rows) => {
    const { output } = wrapped(header + encode(lines(rows, (row) => `7,${row}\r`)));
    expect(Math.max(...output.split('\r\n').map(({ length }) => length))).toBeLessThanOrEqual(76);
    expect(decode(output).match(/^7,(x+,)?W{400,}(,y)?\r$/gm)).toHaveLength(rows.length);
  });

  test('another part of the same message is not folded', () => {
    const input = `Content-Transfer-Encoding: quoted-printable\n\nHi\n--part\n\n7,${bcrypt}\n`;
    expect(shortened(wrapped(input))).toMatch(/\n7,W\n$/);
  });
});

describe('an SQL dump', () => {
  const H = `'${bcrypt}'`;
  const mysql = (type, value = H, table = 't') =>
    `CREATE TABLE \`${table}\` (\n  \`id\` int,\n  \`e\` enum('a,b','c)') COMMENT 'it\\'s',\n` +
    `  \`key\` ${type} NOT NULL,\n  KEY \`k\` (\`id\`,\`e\`)\n);\n` +
    `INSERT INTO \`${table}\` VALUES (1,'),(\\',',${value}),\n(2,NULL,${value});\n`;
  const postgres = (type, data) =>
    `CREATE TABLE app.t (\n    id numeric(9,2),\n    key ${type}\n);\nCREATE TABLE other.t (id int, key text);\n${data}`;
  const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le').toString('latin1');

  test.each(
    Object.entries({
      varchar: [mysql('varchar(434)'), 434],
      tinytext: [mysql('tinytext'), 255],
      hex: [mysql('varbinary(255)', `0x${Buffer.from(bcrypt).toString('hex')}`), 255],
      'JSON round it': [mysql('varchar(440)', `'{\\"h\\":\\"${bcrypt}\\"}'`), 440, 443],
      'UTF-16': [utf16(mysql('char(60)').replace('),(', '\u2727),(')), 60],
      'a list of columns': [
        `CREATE TABLE t (id text, key nvarchar(99));\nINSERT INTO t (key, id) VALUES (${H}, 1), (${H}, 2);`,
        99,
      ],
      COPY: [
        postgres(
          'character varying(128)',
          `COPY app.t (id, key) FROM stdin;\n1\t${bcrypt}\n2\t${bcrypt}\n\\.\n`,
        ),
        128,
      ],
      "pg_dump's inserts": [
        postgres('character(60)', `INSERT INTO app.t VALUES ('\\', ${H});\n`.repeat(2)),
        60,
      ],
    }),
  )(
    'with %s leaves a hash that would be cut, and names its column',
    (_, [dump, width, needed = 435]) => {
      // With padding, so that the blocks end at every place in turn.
      const input = dump + dump.slice(-2).repeat(3000);
      for (const blockBytes of [20_000, 46]) {
        expect(wrapped(input, { blockBytes })).toMatchObject({
          notReplaceable: 2,
          tooNarrow: [{ table: expect.stringMatching(/t$/), column: 'key', width, needed }],
          output: input,
        });
      }
    },
  );

  test('two hashes of one value share its width', () => {
    const dump = mysql('varchar(800)', `'["${bcrypt}","${bcrypt}"]'`);
    expect(wrapped(dump)).toMatchObject({ wrapped: 2, notReplaceable: 2 });
  });

  test('SQLite enforces no width', () => {
    const dump = `PRAGMA foreign_keys=OFF;\nCREATE TABLE t (h varchar(128));\nINSERT INTO t VALUES(${H});`;
    expect(wrapped(dump)).toMatchObject({ wrapped: 1, tables: { t: 1 } });
  });

  test('the summary gives the width, and the tables that changed', () => {
    const dump = mysql('varchar(100)', H, 'clients') + mysql('varchar(435)', H, 'users');
    const { upgrade } = workspace(dump);
    const { status, stdout } = upgrade(8, ...WRAP);
    expect(status).toBe(1);
    expect(JSON.parse(stdout)).toMatchObject({ width: 435, tables: { users: 2 } });
    const { cwd } = workspace(dump);
    const text = makwa(['upgrade', '--work-factor', '8', ...WRAP, '--out', 'out', 'in'], {
      cwd,
      env,
    });
    expect(text.stdout).toMatch(/^width needed +435 characters\nin table users +2$/m);
    expect(text.stderr).toContain('Column key of table clients has a width of 100');
  });

  test('raw binary values hide no hash, unless it is inside one', () => {
    const { bytes } = seeded(4);
    const raw = () =>
      bytes(16)
        .toString('latin1')
        .replace(/[\0\n\r'"\\]/g, '\x02');
    const rows = Array.from({ length: 50 }, () => `(_binary '${raw()}',_binary '\x01',${H})`);
    const { upgrade } = workspace(
      Buffer.from(`INSERT INTO \`t\` VALUES ${rows},(1,2,'\x01\x02<,${bcrypt}');`, 'latin1'),
    );
    expect(JSON.parse(upgrade(8, ...WRAP).stdout)).toMatchObject({
      wrapped: 50,
      notReplaceable: 1,
    });
  });
});

describe('every kind', () => {
  const samples = commonFixtures.hashes.filter(({ kind }) => kinds.includes(kind));
  const json = (values) => lines(values, (value) => JSON.stringify({ value }));
  const input = json([...samples, ...commonFixtures.onlyNamed].map(({ old }) => old));

  test('is wrapped by --wrap all, prefix and all, or named with its lines', async () => {
    const { upgrade, output } = workspace(input);
    const { notWrapped, notWrappedLines } = JSON.parse(upgrade(8, '--wrap', 'all').stdout);
    const left = [
      'scrypt',
      'aspnet-identity-v2',
      ...commonFixtures.onlyNamed.map(({ kind }) => kind),
    ];
    expect(Object.keys(notWrapped).sort()).toEqual([...new Set(left)].sort());
    expect(notWrappedLines[commonFixtures.onlyNamed[0].kind]).toEqual([samples.length + 1]);
    const loaded = output()
      .trim()
      .split('\n')
      .map((row) => JSON.parse(row).value);
    for (const [i, { kind }] of samples.entries()) {
      const isRight = await hasher.verify(commonFixtures.password, loaded[i]);
      expect(loaded[i].startsWith('wrap1.'), kind).toEqual(!left.includes(kind));
      expect(isRight, kind).toBe(true);
    }
  });

  test('that is not asked for changes no status', () => {
    const others = [...samples, ...commonFixtures.onlyNamed].map(({ old }) => old);
    const { status, stdout } = workspace(json([...others, hashOf(0, 2)])).upgrade(8);
    const counts = Object.values(JSON.parse(stdout).notWrapped);
    expect(status).toBe(0);
    expect(counts.reduce((a, b) => a + b)).toEqual(others.length);
  });

  test('is missing from a table of bare digests, and the message says what to do', () => {
    const { status, stderr } = workspace(`ada,${olds[0]}\n`).upgrade(8, ...WRAP);
    expect(status).toBe(2);
    expect(stderr).toContain('Bare digests');
  });
});

// In quadratic time it would take a quarter of an hour.
test('a run of backslashes takes linear time', () => {
  const input = `${bcrypt}\n${'\\'.repeat(2 ** 23)}\n${bcrypt}\n`;
  expect(wrapped(input, { blockBytes: 2 ** 16 }).wrapped).toBe(2);
}, 60_000);

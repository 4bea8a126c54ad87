import { once } from 'node:events';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import bcrypt from 'bcryptjs';
import { createHasher } from 'makwa';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { privateKey } from '../support/fixtures.js';
import {
  CLI,
  makwa,
  ROOT,
  run,
  scratchFolder,
  serve,
  start,
  succeed,
} from '../support/processes.js';
import { seeded } from '../support/random.js';
import { common } from '../support/schemes.js';
import { env, hashOf } from '../support/tables.js';
import { DATABASES } from './databases.js';
import { project, writeFiles } from './project.js';
import { startMariaDb } from './servers.js';

const hasher = createHasher({ key: privateKey, workFactor: 8, threads: 0, schemes: common });
const old = bcrypt.hashSync('pw0', 4);
const range = (length) => [...Array(length).keys()];
const ON_T = ['--table', 't', '--column', 'h'];
const WRAP = ['--work-factor', '8', '--wrap', 'all'];

describe.each(Object.keys(DATABASES))('%s', (name) => {
  const dialect = { P: 'postgres', M: 'mysql', S: 'sqlite' }[name[0]];
  const by = (choices) => choices[dialect];
  let db;
  beforeAll(async () => {
    db = await DATABASES[name]();
  });
  afterAll(() => db.stop?.());

  function create(columns, rows) {
    db.sql(
      `DROP TABLE IF EXISTS t; CREATE TABLE t (${columns}); INSERT INTO t VALUES (${rows.join('),(')});`,
    );
  }
  const hashes = (order = 'id', select = 'h') =>
    db.sql(`SELECT ${select} FROM t ORDER BY ${order};`);
  const argsOf = (flags) => ['upgrade-db', '--json', '--url', db.url, ...flags];
  function upgrade(flags, options) {
    const { status, stdout, stderr } = makwa(argsOf(flags), { env, ...options });
    return { status, stderr, ...JSON.parse(stdout || '{}') };
  }
  function begin(flags, more) {
    const child = start(process.execPath, [CLI, ...argsOf(flags)], { env: { ...env, ...more } });
    const ended = Promise.all([child.closed, text(child.stdout), text(child.stderr)]);
    return {
      child,
      result: ended.then(([[status], out, stderr]) => ({
        status,
        stderr,
        ...JSON.parse(out || '{}'),
      })),
    };
  }

  const hex = (i) => (i * 7919).toString(16).padStart(32, i % 2 ? 'f' : '0');
  const uuid = (i) => `'${hex(i).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')}'`;
  const word = (i) => `'${['a', 'B', 'é', "''", '密', '%?$1'][i % 6]} ${i}'`;
  test.each([
    ['bigint', (i) => (i % 2 ? 2n ** 63n - BigInt(i) : BigInt(i) - 2n ** 63n)],
    ['varchar(40)', word],
    ...by({
      postgres: [
        ['uuid', uuid],
        ['bytea', (i) => `'\\x${hex(i)}'`],
        ['numeric(40)', (i) => 10n ** 30n + BigInt(i)],
        ['timestamptz', (i) => `'2020-01-01 00:00:00.${100000 + i}+02'`],
      ],
      mysql: [
        ['bigint unsigned', (i) => 2n ** 64n - BigInt(i + 1)],
        ['binary(16)', (i) => `x'${hex(i)}'`],
        ['decimal(40)', (i) => 10n ** 30n + BigInt(i)],
        ['uuid', (i) => `'${hex(i).slice(-8)}-0000-1000-8000-${hex(i * i).slice(-12)}'`],
        ['varchar(40) CHARACTER SET latin1', (i) => word(i).replace('密', 'ß')],
      ],
      sqlite: [
        ['integer', (i) => i - 600],
        [
          '',
          (i) => [i, `${i}.25`, `'${i}'`, `x'${hex(i)}'`, `CAST(x'ff${hex(i)}' AS TEXT)`][i % 5],
        ],
        ['text COLLATE NOCASE', word],
      ],
    }),
  ])('keys of the type "%s", over several pages', (type, keyOf) => {
    const [weak, strong] = [2, 8].map((w) => hashOf(0, w));
    create(
      `id ${type} PRIMARY KEY, h text`,
      range(1200).map((i) => `${keyOf(i)}, '${i % 7 ? strong : weak}'`),
    );
    expect(upgrade([...ON_T, '--work-factor', '8'])).toMatchObject({
      status: 0,
      rows: 1200,
      upgraded: 172,
      alreadyStrong: 1028,
    });
    expect(new Set(hashes())).toEqual(new Set([strong]));
  });

  test('a composite key, and a unique column in its place', () => {
    const kind = by({ postgres: 'text', mysql: "enum('z','m','a')", sqlite: 'text' });
    const rows = range(2100).map(
      (i) => `'${'zma'[i % 3]}', ${i >> 2}, ${i % 4}, ${i}, '${hashOf(0, i % 50 ? 16 : 2)}'`,
    );
    create(`a ${kind}, b int, c int, u int UNIQUE, h text, PRIMARY KEY (a, c, b)`, rows);
    expect(upgrade([...ON_T, '--work-factor', '4'])).toMatchObject({
      status: 0,
      rows: 2100,
      upgraded: 42,
    });
    expect(upgrade([...ON_T, '--work-factor', '8', '--id', 'u'])).toMatchObject({
      status: 0,
      rows: 2100,
      upgraded: 42,
    });
    expect(upgrade([...ON_T, ...WRAP, '--id', 'b'])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('no unique index'),
    });
    db.sql('UPDATE t SET u = NULL WHERE u = 7;');
    expect(upgrade([...ON_T, ...WRAP, '--id', 'u'])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('NULL for a key'),
    });
    create('id int, h text', [`1, '${old}'`]);
    expect(upgrade([...ON_T, ...WRAP])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('no primary key'),
    });
  });

  test('names are never SQL', () => {
    const [table, column] = ['a.b"`; DROP TABLE t; --', 'H ?$1\'"`'];
    const quote =
      dialect === 'mysql'
        ? (one) => `\`${one.replaceAll('`', '``')}\``
        : (one) => `"${one.replaceAll('"', '""')}"`;
    db.sql(`CREATE TABLE ${quote(table)} (${quote('select')} int PRIMARY KEY, ${quote(column)} text);
      INSERT INTO ${quote(table)} VALUES (1, '${hashOf(0, 2)}');`);
    const schema = by({ postgres: 'public', mysql: 'app', sqlite: 'main' });
    for (const [w, spelt] of [
      ['4', table],
      ['8', `${schema}.${table}`],
    ]) {
      expect(upgrade(['--table', spelt, '--column', column, '--work-factor', w])).toMatchObject({
        status: 0,
        upgraded: 1,
      });
    }
    expect(upgrade(['--table', 't; SELECT 1', '--column', 'h', ...WRAP]).stderr).toContain(
      'there is no table',
    );
  });

  test.each(
    by({
      postgres: [['char(500)'], ['bytea', "convert_from(h, 'UTF8')"]],
      mysql: [['blob'], ['varchar(500) CHARACTER SET utf16'], ['text COLLATE utf8mb4_bin']],
      sqlite: [
        ['varchar(60)'],
        ['blob', "iif(typeof(h) = 'blob', h, 0)", `CAST('${old}' AS BLOB)`],
      ],
    }),
  )('a column of the type %s', async (type, select, value = `'${old}'`) => {
    create(`id int PRIMARY KEY, h ${type}`, [`1, ${value}`]);
    expect(upgrade([...ON_T, ...WRAP])).toMatchObject({ status: 0, wrapped: 1 });
    expect(await hasher.verify('pw0', hashes('id', select)[0])).toBe(true);
  });

  test.each(
    by({
      postgres: ['varchar(255)', 'char(60)'],
      mysql: ['varchar(255)', 'char(70)', 'binary(64)', 'tinyblob'],
      sqlite: [],
    }),
  )('a %s is refused, with the statement that mends it', async (type) => {
    create(`id int PRIMARY KEY, h ${type} NOT NULL DEFAULT '!'`, [`1, '${old}'`]);
    const { status, stderr } = upgrade([...ON_T, ...WRAP]);
    expect([status, hashes()[0].slice(0, 60)]).toEqual([2, old]);
    db.sql(`${/^ALTER TABLE .*/m.exec(stderr)[0]} INSERT INTO t (id) VALUES (2);`);
    expect(upgrade([...ON_T, ...WRAP])).toMatchObject({ status: 0, wrapped: 1, locked: 1 });
    expect(await hasher.verify('pw0', hashes()[0])).toBe(true);
  });

  test('what is left has its key, and no value is ever printed', () => {
    const values = [
      'NULL',
      "''",
      "'!x'",
      `'${old}'`,
      "'hunter2'",
      `'${hashOf(0, 2).slice(0, 255)}'`,
      `'*${'AB'.repeat(20)}'`,
    ];
    create(
      'id int PRIMARY KEY, h text',
      values.map((value, i) => `${i}, ${value}`),
    );
    expect(upgrade([...ON_T, ...WRAP])).toMatchObject({
      status: 1,
      empty: 2,
      locked: 1,
      wrapped: 1,
      keys: { unknown: ['4'], damaged: ['5'] },
      notWrappedKeys: { 'mysql-native': ['6'] },
    });
    expect(upgrade([...ON_T, ...WRAP, '--where', 'id < 4 -- the rest']).status).toBe(0);
    const casting = by({ postgres: 'h::int = 1 AND id = 4', mysql: 'id = 4', sqlite: 'id = 4' });
    const { stdout, stderr } = makwa(
      ['upgrade-db', '--url', db.url, ...ON_T, ...WRAP, '--where', casting],
      { env },
    );
    expect(stdout + stderr).toMatch(/key 4|SQLSTATE 22P02/);
    expect(stdout + stderr).not.toContain('hunter2');
  });

  /** A trigger that gives the row with the id 1 what `value` says, in place of a new hash. */
  function trigger(value) {
    const refuse = value === 'refuse';
    db.sql(
      by({
        postgres: `CREATE OR REPLACE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
          ${refuse ? "RAISE 'no: %', OLD.h" : `UPDATE t SET h = ${value} WHERE id = 1`}; RETURN NULL; END $$;
          CREATE CONSTRAINT TRIGGER meddler AFTER UPDATE ON t INITIALLY DEFERRED FOR EACH ROW
          WHEN (NEW.id = 1 AND pg_trigger_depth() = 0) EXECUTE FUNCTION f();`,
        mysql: `DELIMITER //\nCREATE TRIGGER meddler BEFORE UPDATE ON t FOR EACH ROW IF NEW.id = 1 THEN
          ${refuse ? "SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = OLD.h" : `SET NEW.h = ${value}`}; END IF //`,
        sqlite: `CREATE TRIGGER meddler AFTER UPDATE ON t WHEN NEW.id = 1 BEGIN
          ${refuse ? "SELECT RAISE(ABORT, 'no')" : `UPDATE t SET h = ${value} WHERE id = 1`}; END;`,
      }),
    );
  }

  test.each(['substr(NEW.h, 1, 255)', 'NULL', 'OLD.h', 'refuse'])(
    'a trigger that gives %s costs no hash',
    (value) => {
      create(
        'id int PRIMARY KEY, h text',
        range(30).map((i) => `${i}, '${old}'`),
      );
      trigger(value);
      const result = upgrade([...ON_T, ...WRAP]);
      expect([result, hashes()[1]]).toMatchObject([
        { status: 1, wrapped: 29, keys: { notWritten: ['1'] } },
        old,
      ]);
      expect(result.stderr).not.toContain(old.slice(7));
    },
  );

  test('a dry run, and a run with nothing to do, write nothing', () => {
    const stamp = by({ postgres: '', mysql: 'ON UPDATE CURRENT_TIMESTAMP', sqlite: '' });
    create(
      `id int PRIMARY KEY, h text, at timestamp NULL ${stamp}`,
      [hashOf(0, 2), hashOf(1, 2), old].map((h, i) => `${i}, '${h}', NULL`),
    );
    trigger('refuse');
    const before = hashes('id', '*');
    expect(upgrade([...ON_T, ...WRAP, '--dry-run'])).toMatchObject({
      status: 0,
      census: [
        { kind: 'makwa', workFactor: 2, rows: 2 },
        { kind: 'bcrypt', rows: 1 },
      ],
      width: 435,
      estimatedSeconds: expect.any(Number),
      fires: ['the trigger meddler', ...(stamp ? ['ON UPDATE of the column at'] : [])],
    });
    expect(upgrade([...ON_T, '--work-factor', '2', '--where', 'id < 2'])).toMatchObject({
      status: 0,
      alreadyStrong: 2,
    });
    expect(hashes('id', '*')).toEqual(before);
  });

  test("the application's hasher, checked on one account first", async () => {
    const cwd = scratchFolder();
    const module = (pepper) => `import { createHasher } from '${ROOT}dist/index.js';
      import { hexDigest, peppered } from '${ROOT}dist/legacy/index.js';
      setInterval(() => {}, 1000);
      export const hasher = createHasher({ key: process.env.MAKWA_KEY, workFactor: 12, schemes: [peppered('${pepper}', hexDigest('md5'))] });`;
    writeFiles(cwd, { 'right.mjs': module('word'), 'wrong.mjs': module('wort') });
    const md5 = '5f4dcc3b5aa765d61d8327deb882cf99';
    create('id int PRIMARY KEY, h text', [`7, '${md5}'`]);
    const checking = (file) =>
      upgrade([...ON_T, '--hasher', file, '--check', '7'], { cwd, input: 'pass\n' });
    expect([checking('wrong.mjs').status, hashes()]).toEqual([2, [md5]]);
    expect([checking('right.mjs').status, hashes()[0]]).toEqual([
      0,
      expect.stringMatching(/^wrap1\.md5\..*_r302_/),
    ]);
  });

  test('a password that changes between the read and the write is kept, whatever the collation', async () => {
    const [chosen, alike] = [
      bcrypt.hashSync('new', 4),
      old.slice(0, 29) + old.slice(29).toUpperCase(),
    ];
    create(
      'id int PRIMARY KEY, h varchar(500)',
      range(20).map((i) => `${i}, '${old}'`),
    );
    const gate = start(db.shell[0], db.shell.slice(1));
    gate.stdin.write(
      `BEGIN; UPDATE t SET h = '${chosen}' WHERE id = 1; UPDATE t SET h = '${alike}' WHERE id = 2; SELECT 1;\n`,
    );
    await once(gate.stdout, 'data');
    const { result } = begin([...ON_T, ...WRAP]);
    // The other rows do not wait for these two, unless the lock is the whole database's.
    if (dialect === 'sqlite') await sleep(3000);
    else
      await expect
        .poll(() => hashes().filter((h) => h.startsWith('wrap1')).length, {
          interval: 200,
          timeout: 60_000,
        })
        .toBe(18);
    gate.stdin.end('COMMIT;\n');
    expect(await result).toMatchObject({ status: 0, wrapped: 20 });
    const [, first, second] = hashes();
    expect([await hasher.verify('new', first), await hasher.verify('pw0', second)]).toEqual([
      true,
      false,
    ]);
  });

  /** Slow enough, on any CPU, to be caught in the middle. */
  const SLOW = [
    [...ON_T, '--work-factor', '16384', '--wrap', 'all', '--threads', '1'],
    { MAKWA_ENGINE: 'openssl' },
  ];
  const strong = () =>
    hashes().filter((hash) => hash.includes('_r213_') || hash.includes('_n213_')).length;
  const progress = (beyond) =>
    expect.poll(strong, { interval: 20, timeout: 60_000 }).toBeGreaterThan(beyond);

  test('no account is lost to kills, restarts and changing passwords', async () => {
    const { below } = seeded(19);
    const passwords = range(600).map((i) => (i % 2 ? `pw${i}` : 'pw0'));
    create(
      'id int PRIMARY KEY, h text',
      range(600).map((i) => `${i}, '${i % 2 ? hashOf(i, 2) : old}'`),
    );
    function changeSome() {
      const changes = range(8).map(() => {
        const [id, chosen] = [below(600), 1000 + below(1000)];
        passwords[id] = `pw${chosen}`;
        return `UPDATE t SET h = '${hashOf(chosen, 4)}' WHERE id = ${id};`;
      });
      db.sql(changes.join('\n'));
    }

    for (let kills = 0; kills < 5; kills++) {
      const { child, result } = begin(...SLOW);
      await progress(strong());
      for (let i = below(4); i >= 0; i--) changeSome();
      await sleep(below(50));
      child.kill('SIGKILL');
      await result;
    }
    const { result } = begin(...SLOW);
    await progress(strong());
    changeSome();
    await db.restart?.();
    expect(await result).toMatchObject({ status: 0, rows: 600 });
    const verdicts = await Promise.all(
      hashes().map((hash, i) => hasher.verify(passwords[i], hash)),
    );
    expect([strong(), verdicts.filter(Boolean).length]).toEqual([600, 600]);
  });

  test('Ctrl-C gives the true counts so far', async () => {
    create(
      'id int PRIMARY KEY, h text',
      range(900).map((i) => `${i}, '${old}'`),
    );
    const { child, result } = begin(...SLOW);
    await progress(0);
    child.kill('SIGINT');
    expect(await result).toMatchObject({ status: 1, interrupted: true, wrapped: strong() });
  });

  test('two machines share a table, and one has a helper', async () => {
    create(
      'id int PRIMARY KEY, h text',
      range(200).map((i) => `${i}, '${hashOf(i, 2)}'`),
    );
    const helper = await serve([], env);
    const flags = [...ON_T, '--work-factor', '64', '--where'];
    const halves = [
      begin([...flags, 'id % 2 = 0', '--helper', helper.url]),
      begin([...flags, 'id % 2 = 1']),
    ];
    expect(await Promise.all(halves.map(({ result }) => result))).toMatchObject(
      Array(2).fill({ status: 0, upgraded: 100 }),
    );
    expect([hashes(), helper.log.length > 100]).toEqual([
      range(200).map((i) => hashOf(i, 64)),
      true,
    ]);
  });

  test.runIf(dialect === 'sqlite')('a terminal gets a bar with the time left', () => {
    create(
      'id int PRIMARY KEY, h text',
      range(100).map((i) => `${i}, '${old}'`),
    );
    const command = [process.execPath, CLI, ...argsOf(SLOW[0])].map((arg) => `'${arg}'`).join(' ');
    const { stdout } = run('script', ['-qec', command, '/dev/null'], {
      env: { ...env, ...SLOW[1] },
    });
    expect(stdout).toMatch(/\[#+-+\] \d+% +\d+ hashes, [\d.]+\/s, .+ left/);
  });
});

test('SQLite in UTF-16, and with a write-ahead log', () => {
  for (const pragma of ["encoding = 'UTF-16le'", "encoding = 'UTF-16be'", 'journal_mode = WAL']) {
    const { url, sql } = DATABASES.SQLite();
    const rows = range(1100).map((i) => `('é${i}', '${hashOf(0, i % 100 ? 8 : 2)}')`);
    sql(
      `PRAGMA ${pragma}; CREATE TABLE t (id text PRIMARY KEY, h text) WITHOUT ROWID; INSERT INTO t VALUES ${rows};`,
    );
    const { stdout } = makwa(['upgrade-db', '--json', ...ON_T, ...WRAP], {
      env: { ...env, DATABASE_URL: url },
    });
    expect([JSON.parse(stdout), sql('SELECT DISTINCT h FROM t;')]).toMatchObject([
      { rows: 1100, upgraded: 11 },
      [hashOf(0, 8)],
    ]);
  }
});

test("MySQL's URL decides on TLS, and it is never dropped in silence", async () => {
  const cwd = scratchFolder();
  const files = ['-keyout', 'key.pem', '-out', 'cert.pem'];
  succeed(
    'openssl',
    ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-subj', '/CN=db', ...files],
    { cwd },
  );
  const tls = [`--ssl-key=${cwd}/key.pem`, `--ssl-cert=${cwd}/cert.pem`];
  const { url, client } = await startMariaDb(...tls, '--require-secure-transport');
  succeed('mariadb', [
    ...client,
    'app',
    '-e',
    'CREATE TABLE t (id int PRIMARY KEY, h text) ENGINE=MyISAM; INSERT INTO t VALUES (1, NULL)',
  ]);
  const statusWith = (query) =>
    makwa(['upgrade-db', '--url', `${url}?${query}`, ...ON_T, ...WRAP], { cwd, env }).status;
  const working = [
    'ssl-mode=REQUIRED',
    'ssl-mode=VERIFY_CA&ssl-ca=cert.pem',
    'ssl={"rejectUnauthorized":false}',
  ];
  const failing = [
    'ssl-mode=VERIFY_CA',
    'ssl-mode=VERIFY_IDENTITY&ssl-ca=cert.pem',
    'sslmode=maybe',
  ];
  expect([working.map(statusWith), failing.map(statusWith)]).toEqual([
    [0, 0, 0],
    [2, 2, 2],
  ]);
});

test('a missing driver gives the command that installs it', () => {
  const cwd = project();
  for (const [url, driver] of [
    ['postgres://127.0.0.1:9/a', 'pg'],
    ['mysql://127.0.0.1:9/a', 'mysql2'],
    ['sqlite:package.json', 'libsql'],
  ]) {
    const args = [
      join(cwd, 'node_modules/makwa/dist/cli/main.js'),
      'upgrade-db',
      '--url',
      url,
      ...ON_T,
      ...WRAP,
    ];
    expect(run(process.execPath, args, { cwd, env: { ...env, NODE_PATH: '' } })).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(`npm install ${driver}`),
    });
  }
});

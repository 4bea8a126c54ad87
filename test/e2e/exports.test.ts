// `makwa upgrade` on what the real tools export, loaded back by the same tools.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import bcrypt from 'bcryptjs';
import { createHasher } from 'makwa';
import { afterAll, describe, expect, test } from 'vitest';
import { publicKey } from '../support/fixtures.js';
import { scratchFolder, succeed } from '../support/processes.js';
import { common } from '../support/schemes.js';
import { hashOf, workspace } from '../support/tables.js';
import { startMariaDb, startPostgres } from './servers.js';
import { onPath } from './tools.js';

const hasher = createHasher({ key: publicKey, schemes: common });
const ROWS = 200;
const [weak, strong] = [2, 8].map((w) => Array.from({ length: ROWS }, (_, i) => hashOf(i, w)));
const lines = (text) => text.trim().split('\n');
const bytesOf = (command, args, input) =>
  succeed(command, args, { encoding: 'buffer', input: input && Buffer.from(input) });
const escaped = (hash) => JSON.stringify(hash).replaceAll('/', '\\/');
const values = (row) => weak.map((hash, i) => `(${i}, ${row(hash)})`).join();

function upgraded(input, status, counts, ...flags) {
  const { upgrade, path } = workspace(input);
  const result = upgrade(8, ...flags);
  expect(result.status).toEqual(status);
  expect(JSON.parse(result.stdout)).toMatchObject({ damaged: 0, ...counts });
  return readFileSync(path('out'));
}

function expectRefused(input) {
  const { upgrade, files } = workspace(input);
  expect(upgrade(8)).toMatchObject({ status: 2, stderr: expect.stringContaining('--binary') });
  expect(files()).toEqual(['in']);
}

describe('PostgreSQL', async () => {
  const { url, stop } = await startPostgres();
  afterAll(stop);
  const sql = (input, ...args) =>
    bytesOf('psql', ['-XqAt', '-v', 'ON_ERROR_STOP=1', url, ...args], input);
  const column = (expression) => lines(`${sql(`SELECT ${expression} FROM u ORDER BY id`)}`);
  const drop = () => sql('DROP TABLE u');

  test.each([
    ['a plain dump', true, () => bytesOf('pg_dump', [url]), (dump) => [drop(), sql(dump)]],
    ['inserts', true, () => bytesOf('pg_dump', ['--inserts', url]), (dump) => [drop(), sql(dump)]],
    [
      'a tar dump',
      false,
      () => bytesOf('pg_dump', ['-Ft', url]),
      (dump) => [drop(), bytesOf('pg_restore', ['-d', url], dump)],
    ],
    [
      'COPY BINARY',
      false,
      () => sql('COPY u TO STDOUT BINARY'),
      (dump) => [sql('TRUNCATE u'), sql(dump, '-c', 'COPY u FROM STDIN BINARY')],
    ],
  ])('%s', (_, takesAnyLength, dump, load) => {
    sql(`DROP TABLE IF EXISTS u; CREATE TABLE u (id int, t text, b bytea, j json);
      INSERT INTO u VALUES ${values((h) => `'${h}', '${h}', '${escaped(h)}'`)}`);
    const isLeft = (hash) => !takesAnyLength && hash.slice(11).includes('/');
    const left = weak.filter(isLeft).length;
    load(upgraded(dump(), left ? 1 : 0, { upgraded: 3 * ROWS - left }));
    expect(column('t')).toEqual(strong);
    expect(column("convert_from(b, 'UTF8')")).toEqual(strong);
    expect(column("j #>> '{}'")).toEqual(weak.map((hash, i) => (isLeft(hash) ? hash : strong[i])));
  });

  test.each([[[]], [['--inserts']], [['--column-inserts']]])(
    'wrapping pg_dump %j leaves it loadable',
    async (flags) => {
      const old = await bcrypt.hash('pw', 4);
      sql(`DROP TABLE IF EXISTS u; CREATE TABLE u (id int, note text, narrow varchar(128), wide text);
      INSERT INTO u VALUES (1, E'it''s,\\n\\\\', '${old}', '${old}')`);
      const dump = upgraded(
        bytesOf('pg_dump', [...flags, url]),
        1,
        { wrapped: 1, notReplaceable: 1 },
        '--wrap',
        'all',
      );
      drop();
      sql(dump);
      expect(column('narrow')).toEqual([old]);
      expect(await hasher.verify('pw', column('wide')[0])).toBe(true);
    },
  );

  test('the custom and directory formats are refused', () => {
    expectRefused(bytesOf('pg_dump', ['-Fc', '-Z0', url]));
    const folder = scratchFolder();
    succeed('pg_dump', ['-Fd', '-f', join(folder, 'dump'), url]);
    expectRefused(bytesOf('tar', ['cf', '-', '-C', folder, 'dump']));
  });
});

describe('MariaDB', async () => {
  const { client, data } = await startMariaDb();
  const sql = (input) => `${bytesOf('mariadb', [...client, '-N', 'app'], input)}`;

  test.each([['--hex-blob'], ['--skip-hex-blob']])('mysqldump %s', (flag) => {
    sql(`DROP TABLE IF EXISTS u; CREATE TABLE u (id int, t text, b blob, uuid binary(16));
      INSERT INTO u VALUES ${values((h) => `'${h}', '${h}', unhex(md5('${h}'))`)}`);
    sql(upgraded(bytesOf('mysqldump', [...client, flag, 'app']), 0, { upgraded: 2 * ROWS }));
    expect(lines(sql('SELECT t, b FROM u ORDER BY id'))).toEqual(strong.map((h) => `${h}\t${h}`));
  });

  test.each([['--hex-blob'], ['--skip-hex-blob']])(
    'wrapping mysqldump %s cuts nothing, and misses nothing',
    async (flag) => {
      const old = await bcrypt.hash('pw', 4);
      const rows = Array.from(
        { length: 30 },
        (_, i) => `(${i}, 1, unhex(md5(${i})), '${old}', '${old}')`,
      );
      sql(`DROP TABLE IF EXISTS u;
      CREATE TABLE u (id int, active bit(1), uuid binary(16), narrow varchar(255), wide varchar(435));
      INSERT INTO u VALUES ${rows}`);
      const tooNarrow = [{ table: 'u', column: 'narrow', width: 255 }];
      const dump = bytesOf('mysqldump', [...client, flag, 'app']);
      sql(
        upgraded(
          dump,
          1,
          { wrapped: 30, notReplaceable: 30, tooNarrow, tables: { u: 30 } },
          '--wrap',
          'all',
        ),
      );
      for (const stored of sql('SELECT narrow, wide FROM u').trim().split(/\s/)) {
        expect(await hasher.verify('pw', stored)).toBe(true);
      }
    },
  );

  test('an InnoDB file is refused', () => {
    sql('FLUSH TABLES u FOR EXPORT');
    expectRefused(readFileSync(join(data, 'db/app/u.ibd')));
  });
});

test("SQLite's .dump is upgraded, and its own files are refused", () => {
  const folder = scratchFolder();
  const sql = (name, input) => bytesOf('sqlite3', [join(folder, name)], input);
  sql(
    'a',
    `PRAGMA journal_mode=WAL; CREATE TABLE u (id, b);
    INSERT INTO u VALUES ${values((h) => `CAST('${h}' AS BLOB)`)};\n.system cp ${folder}/a-wal ${folder}/wal\n`,
  );
  sql('b', upgraded(sql('a', '.dump'), 0, { upgraded: ROWS }));
  expect(lines(`${sql('b', 'SELECT b FROM u ORDER BY id;')}`)).toEqual(strong);
  for (const name of ['a', 'wal']) expectRefused(readFileSync(join(folder, name)));
  expectRefused(bytesOf('tar', ['cf', '-', '-C', folder, 'a']));
});

test("OpenLDAP's slapcat", () => {
  function directory(ldif) {
    const folder = scratchFolder();
    const config = join(folder, 'slapd.conf');
    mkdirSync(join(folder, 'db'));
    const settings = [
      'include /etc/ldap/schema/core.schema',
      'moduleload /usr/lib/ldap/back_mdb.so',
      'database mdb',
      'suffix o=app',
      `directory ${folder}/db`,
    ];
    writeFileSync(config, settings.join('\n'));
    bytesOf(onPath('slapadd'), ['-q', '-f', config], ldif);
    return (...args) => bytesOf(onPath('slapcat'), ['-f', config, ...args]);
  }
  const person = (hash, i) =>
    `dn: cn=u${i},o=app\nobjectClass: person\ncn: u${i}\nsn: u\ndescription: ${hash}\nuserPassword: ${hash}\n`;
  const dump = directory(
    ['dn: o=app\nobjectClass: organization\no: app\n', ...weak.map(person)].join('\n'),
  )();
  const loaded = `${directory(upgraded(dump, 0, { upgraded: 2 * ROWS }))('-o', 'ldif_wrap=no')}`;
  expect(loaded.match(/(?<=^description: ).*/gm)).toEqual(strong);
  expect(loaded.match(/(?<=^userPassword:: ).*/gm).map(atob)).toEqual(strong);
});

test.each([
  ['serialize($h)', 'unserialize($s)', true],
  ['json_encode($h)', 'json_decode($s)', true],
  ['urlencode($h)', 'urldecode($s)', true],
  ['htmlentities($h, ENT_HTML5)', 'html_entity_decode($s, ENT_HTML5)', true],
  ['base64_encode(serialize($h))', 'unserialize(base64_decode($s))', true],
  ['serialize([json_encode($h)])', 'json_decode(unserialize($s)[0])', false],
])("PHP's %s", (write, read, isUpgraded) => {
  const each = (name, expression, input) =>
    bytesOf(
      'php',
      ['-r', `while ($${name} = trim(fgets(STDIN))) echo ${expression}, "\\n";`],
      input,
    );
  const isLeft = (hash) => !isUpgraded && hash.slice(11).includes('/');
  const output = upgraded(each('h', write, weak.join('\n')), isUpgraded ? 0 : 1, {});
  expect(lines(`${each('s', read, output)}`)).toEqual(
    weak.map((hash, i) => (isLeft(hash) ? hash : strong[i])),
  );
});

test("wrapping PHP's quoted-printable keeps its lines short", async () => {
  const old = await bcrypt.hash('pw', 4);
  const php = (name, input) =>
    bytesOf('php', ['-r', `echo ${name}(stream_get_contents(STDIN));`], input);
  const table = Array.from({ length: 80 }, (_, i) => `${'x'.repeat(i)},${old},y\r\n`).join('');
  const output = upgraded(
    php('quoted_printable_encode', table),
    0,
    { wrapped: 80 },
    '--wrap',
    'bcrypt',
  );
  expect(`${output}`).not.toMatch(/.{77}/);
  for (const row of lines(`${php('quoted_printable_decode', output)}`)) {
    expect(await hasher.verify('pw', row.split(',')[1])).toBe(true);
  }
});

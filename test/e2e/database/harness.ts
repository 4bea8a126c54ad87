// Each database with its own client, which shares no code with the commands under test.
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import bcrypt from 'bcryptjs';
import { createHasher } from 'makwa';
import { afterAll, beforeAll, describe } from 'vitest';
import { privateKey } from '../../support/fixtures.js';
import { CLI, makwa, scratchFolder, start, succeed } from '../../support/processes.js';
import { common } from '../../support/schemes.js';
import { env } from '../../support/tables.js';
import { startMariaDb, startMySql, startPostgres } from '../servers.js';

export const hasher = createHasher({ key: privateKey, workFactor: 8, threads: 0, schemes: common });
/** A legacy hash of the password pw0. */
export const legacy = bcrypt.hashSync('pw0', 4);
export const range = (length) => [...Array(length).keys()];
export const ON_T = ['--table', 't', '--column', 'h'];
export const WRAP = ['--work-factor', '8', '--wrap', 'all'];
/** Flags and options that are slow enough, on any CPU, to be caught in the middle. */
export const SLOW = [
  [...ON_T, '--work-factor', '16384', '--wrap', 'all', '--threads', '1'],
  { env: { MAKWA_ENGINE: 'openssl' } },
];

/** The SQL that a run printed to widen the column. */
export const wideningOf = ({ stderr }) => /Widen it:\n(.*)\nThen run/s.exec(stderr)[1];

const resultOf = (status, stdout, stderr) => ({ status, stderr, ...JSON.parse(stdout || '{}') });

/** `shell` is the command line of the database's own client. */
export function clientOf(server, dialect, shell) {
  const sql = (input) =>
    succeed(shell[0], shell.slice(1), { input, stdio: 'pipe' }).split('\n').slice(0, -1);
  const argsOf = (command, flags, url = server.url) => [command, '--json', '--url', url, ...flags];
  const optionsOf = ({ url, ...options } = {}) => ({
    ...options,
    env: { ...env, NODE_EXTRA_CA_CERTS: '', ...options.env },
  });
  const running = (command) => (flags, options) => {
    const args = argsOf(command, flags, options?.url);
    const { status, stdout, stderr } = makwa(args, optionsOf(options));
    return resultOf(status, stdout, stderr);
  };
  const starting = (command) => (flags, options) => {
    const args = [CLI, ...argsOf(command, flags, options?.url)];
    const child = start(process.execPath, args, optionsOf(options));
    child.said = '';
    child.stderr.on('data', (chunk) => {
      child.said += chunk;
    });
    const ended = Promise.all([child.closed, text(child.stdout)]);
    return { child, result: ended.then(([[status], out]) => resultOf(status, out, child.said)) };
  };
  return {
    ...server,
    dialect,
    shell,
    sql,
    create(columns, rows) {
      sql(
        `DROP TABLE IF EXISTS t; CREATE TABLE t (${columns}); INSERT INTO t VALUES (${rows.join('),(')});`,
      );
    },
    /** A table of `count` rows that all hold `hash`. */
    fill(count, hash = legacy) {
      this.create(
        'id int PRIMARY KEY, h text',
        range(count).map((i) => `${i}, '${hash}'`),
      );
    },
    hashes: (order = 'id', select = 'h') => sql(`SELECT ${select} FROM t ORDER BY ${order};`),
    countLike: (pattern) => Number(sql(`SELECT count(*) FROM t WHERE h LIKE '${pattern}';`)[0]),
    upgrade: running('upgrade-db'),
    restore: running('restore-db'),
    startUpgrade: starting('upgrade-db'),
    startRestore: starting('restore-db'),
  };
}

export const postgresClient = (server) =>
  clientOf(server, 'postgres', ['psql', '-XqAt', '-v', 'ON_ERROR_STOP=1', server.url]);
export const mySqlClient = (server) =>
  clientOf(server, 'mysql', [
    'mariadb',
    ...server.client,
    '--default-character-set=utf8mb4',
    '-Nrn',
    'app',
  ]);
export const sqliteClient = (path = join(scratchFolder(), 'app.db')) =>
  clientOf({ url: `sqlite:${path}`, path }, 'sqlite', [
    'sqlite3',
    '-bail',
    '-cmd',
    '.timeout 20000',
    path,
  ]);

const UTF8 = '--character-set-server=utf8mb4';
const DATABASES = {
  PostgreSQL: ['postgres', async () => postgresClient(await startPostgres())],
  MariaDB: ['mysql', async () => mySqlClient(await startMariaDb(UTF8))],
  'MariaDB with unusual settings': [
    'mysql',
    async () => {
      const server = await startMariaDb(
        UTF8,
        '--sql-mode=PAD_CHAR_TO_FULL_LENGTH,NO_BACKSLASH_ESCAPES',
        '--default-time-zone=+05:30',
        // This applies to the user app, and not to root.
        '--init-connect=SET autocommit = 0',
      );
      return mySqlClient(server);
    },
  ],
  MySQL: ['mysql', async () => mySqlClient(await startMySql(UTF8))],
  SQLite: ['sqlite', sqliteClient],
};

/**
 * Defines a suite for each named database. `define` gets an object that becomes the client before
 * the tests run, and `by`, which picks the dialect's entry from an object.
 */
export function describeOn(names, define) {
  describe.each(names)('%s', (name) => {
    const [dialect, open] = DATABASES[name];
    const db = { name, dialect };
    beforeAll(async () => void Object.assign(db, await open()));
    afterAll(() => db.stop?.());
    define(db, (choices) => choices[dialect]);
  });
}
export const EVERY_DATABASE = Object.keys(DATABASES);
export const ONE_OF_EACH = ['PostgreSQL', 'MariaDB', 'SQLite'];

import { once } from 'node:events';
import { readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import bcrypt from 'bcryptjs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { base64, publicKey } from '../support/fixtures.js';
import { freePort, ROOT, scratchFolder, start } from '../support/processes.js';
import { startPostgres } from './servers.js';
import { inLanes } from './tools.js';

const cwd = join(ROOT, 'examples/postgres');
const requireInExample = createRequire(`${cwd}/`);
const { Pool } = requireInExample('pg');
const postgres = await startPostgres();
const journal = join(scratchFolder(), 'upgrade.journal');
const port = await freePort();
const origin = `http://127.0.0.1:${port}`;
const env = {
  DATABASE_URL: postgres.url,
  BETTER_AUTH_SECRET: base64(crypto.getRandomValues(new Uint8Array(32))),
  MAKWA_KEY: base64(publicKey),
  PORT: `${port}`,
};
const database = new Pool({ connectionString: env.DATABASE_URL });
let app;

const launch = (command, args, workFactor, stderr) =>
  start(command, args, {
    cwd,
    env: { ...env, WORK_FACTOR: `${workFactor}` },
    stdio: ['ignore', 'pipe', stderr],
  });
const strengthen = async (workFactor) =>
  JSON.parse(
    await text(
      launch(
        'npm',
        ['run', '-s', 'strengthen', '--', '--json', '--journal', journal],
        workFactor,
        'ignore',
      ).stdout,
    ),
  );
const post = (path, body, cookie = '') =>
  fetch(`${origin}/api/auth/${path}`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', origin, cookie },
    body: JSON.stringify(body),
  });
const signUp = (name) =>
  post('sign-up/email', { name, email: `${name}@example.com`, password: `password of ${name}` });
const signIn = async (name, password = `password of ${name}`) =>
  (await post('sign-in/email', { email: `${name}@example.com`, password })).status;
const OF_USER = '"userId" = (SELECT id FROM "user" WHERE name = $1)';
const hashOf = async (name) =>
  (await database.query(`SELECT password FROM account WHERE ${OF_USER}`, [name])).rows[0].password;

beforeAll(async () => {
  app = launch(process.execPath, ['--import', 'tsx', 'server.ts'], 4096, 'inherit');
  await once(app.stdout, 'data');
  app.stdout.resume();
});

afterAll(async () => {
  app?.kill();
  await database.end();
  postgres.stop();
});

test('bcrypt and scrypt hashes are wrapped, and replaced at a sign-in', async () => {
  const { hashPassword } = requireInExample('better-auth/crypto');
  for (const [name, hash] of [
    ['bea', (password) => bcrypt.hash(password, 4)],
    ['sam', hashPassword],
  ]) {
    await signUp(name);
    const old = await hash(`password of ${name}`);
    await database.query(`UPDATE account SET password = $2 WHERE ${OF_USER}`, [name, old]);
    expect(await strengthen(4096)).toMatchObject({ wrapped: 1, isComplete: true });
    expect(await signIn(name, old.slice(0, 128))).toBe(401);
    expect(await hashOf(name)).toMatch(/^wrap1\./);
    expect(await signIn(name)).toBe(200);
    expect(await hashOf(name)).toMatch(/^.{11}_r211_/);
    expect(await signIn(name)).toBe(200);
  }
});

test('the table is wrapped and strengthened in batches while people sign in', async () => {
  await inLanes(4, 120, (i) => signUp(`user${i}`));
  for (let i = 0; i < 120; i += 2) {
    const old = await bcrypt.hash(`password of user${i}`, 4);
    await database.query(`UPDATE account SET password = $2 WHERE ${OF_USER}`, [`user${i}`, old]);
  }
  let counts;
  const done = strengthen(16384).then((result) => {
    counts = result;
  });
  const statuses = new Set();
  for (let i = 0; !counts && i < 10_000; i++) statuses.add(await signIn(`user${i % 120}`));
  await done;
  const { rows } = await database.query("SELECT 1 FROM account WHERE password !~ '_r21[13]_'");
  expect(counts.rows).toBe(122);
  expect(counts.wrapped > 0).toBe(true);
  expect(rows).toEqual([]);
  expect([...statuses]).toEqual([200]);
  expect(await hashOf('user7')).toContain('_r213_');
  expect(await signIn('user7')).toBe(200);
});

test("a password changed between the upgrade's read and its write is kept", async () => {
  const cookie = (await signUp('ada')).headers.getSetCookie()[0].split(';')[0];
  expect(await (await fetch(origin, { headers: { cookie } })).text()).toBe('Hello, ada\n');
  const waiters = async () =>
    (await database.query("SELECT 1 FROM pg_stat_activity WHERE wait_event_type = 'Lock'"))
      .rowCount;

  // A lock on the row holds back the change, until the upgrade has journaled the hash that it read.
  const gate = await database.connect();
  await gate.query('BEGIN');
  await gate.query(`SELECT 1 FROM account WHERE ${OF_USER} FOR UPDATE`, ['ada']);
  const change = post(
    'change-password',
    { currentPassword: 'password of ada', newPassword: 'a new password' },
    cookie,
  );
  await expect.poll(waiters, { timeout: 30_000 }).toBe(1);
  const { size } = statSync(journal);
  const counts = strengthen(32768);
  const { id } = (await database.query(`SELECT id FROM account WHERE ${OF_USER}`, ['ada'])).rows[0];
  await expect
    .poll(() => readFileSync(journal, 'utf8').slice(size), { timeout: 30_000 })
    .toContain(id);
  await gate.query('COMMIT');
  gate.release();

  expect((await change).status).toBe(200);
  expect(await counts).toMatchObject({ isComplete: true });
  expect(await hashOf('ada')).toContain('_r214_');
  expect(await signIn('ada', 'a new password')).toBe(200);
  expect(await signIn('ada')).toBe(401);
});

// `npm start`: a throwaway key, then a password hashed, verified, strengthened, delegated and
// left to the browser, and a live table upgraded.
import { execFileSync } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import bcrypt from 'bcryptjs';
import Database from 'libsql';
import { createHasher, engineName, MakwaPrivateKey } from 'makwa';
import { createHelper } from 'makwa/helper';
import { commonSchemes } from 'makwa/legacy';
import { solve } from 'makwa/solver';

async function step<T>(
  what: string,
  run: () => Promise<T>,
  show: (result: T) => string,
): Promise<T> {
  const start = performance.now();
  const result = await run();
  const ms = (performance.now() - start).toFixed(0).padStart(5);
  console.log(`${what.padEnd(34)}${ms} ms   ${show(result)}`);
  return result;
}

async function check(
  what: string,
  expected: boolean,
  verify: () => Promise<boolean>,
): Promise<void> {
  if ((await step(what, verify, String)) !== expected) process.exitCode = 1;
}

const shorten = (stored: string): string => `${stored.slice(0, 32)}… (${stored.length} characters)`;
const password = 'correct horse battery staple';
console.log(`Engine: ${engineName()}\n`);

const privateKey = await step(
  'make a throwaway key',
  () => MakwaPrivateKey.generate(),
  (k) => `${k.bits} bits`,
);
const key = privateKey.exportPublic();

const hasher = createHasher({ key });
const stored = await step('hash (and start a thread)', () => hasher.hash(password), shorten);
await check('verify the password', true, () => hasher.verify(password, stored));
await check('verify a wrong one', false, () => hasher.verify('Tr0ub4dor&3', stored));

const workFactor = 524288;
const stricter = createHasher({ key, workFactor });
const stronger = await step(
  'strengthen, without the password',
  () => stricter.strengthen(stored),
  shorten,
);
await check('verify the stronger hash', true, () => stricter.verify(password, stronger));

// In production the helper is another machine, and `url` takes the place of `send`.
const helper = createHelper({ keys: [key] });
async function send(body: Uint8Array, { path }: { path: string }): Promise<Uint8Array> {
  const request = new Request(`http://localhost${path}`, { method: 'POST', body: body.slice() });
  return new Uint8Array(await (await helper.fetch(request)).arrayBuffer());
}
const client = createHasher({ key, workFactor, delegate: { send } });
await check('verify on a helper, with a proof', true, () => client.verify(password, stronger));

// Relief. The first sign-in also builds the server's tables, so the second shows the usual cost.
const server = createHasher({ key, relief: { secret: randomBytes(32) } });
await server.verify(password, stored, {
  answer: await solve(await server.challengeToVerify(password, stored)),
});
const challenge = await step(
  'relief: the server sets a task',
  () => server.challengeToVerify(password, stored),
  shorten,
);
const answer = await step('relief: the browser solves it', () => solve(challenge), shorten);
await check('relief: the server checks it', true, () =>
  server.verify(password, stored, { answer }),
);

// A table of old hashes, upgraded in place by the command that operators run.
const folder = mkdtempSync(join(tmpdir(), 'makwa-tour-'));
process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
const database = new Database(join(folder, 'app.db'));
database.exec('CREATE TABLE users (id INTEGER PRIMARY KEY, password TEXT)');
const sha1 = createHash('sha1').update(password).digest('base64');
for (const old of [bcrypt.hashSync(password, 4), `{SHA}${sha1}`, stored, '!', null]) {
  database.prepare('INSERT INTO users (password) VALUES (?)').run([old]);
}

const command = `upgrade-db --table users --column password --work-factor ${workFactor} --wrap all`;
console.log(`\n$ makwa ${command}`);
execFileSync(
  process.execPath,
  [fileURLToPath(new URL('../dist/cli/main.js', import.meta.url)), ...command.split(' ')],
  {
    env: {
      ...process.env,
      MAKWA_KEY: Buffer.from(key).toString('base64'),
      DATABASE_URL: `sqlite:${join(folder, 'app.db')}`,
    },
    stdio: 'inherit',
  },
);
console.log();

const adopting = createHasher({ key, schemes: commonSchemes({ bcrypt: bcrypt.hash }) });
const row = database.prepare('SELECT password FROM users WHERE id = 1').get() as {
  password: string;
};
await check('verify the wrapped bcrypt hash', true, () => adopting.verify(password, row.password));
database.close();

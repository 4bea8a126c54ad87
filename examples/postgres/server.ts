// An application on better-auth and PostgreSQL, with Makwa as its password hash.
import { createServer } from 'node:http';
import { type BetterAuthOptions, betterAuth } from 'better-auth';
import { getMigrations } from 'better-auth/db/migration';
import { fromNodeHeaders, toNodeHandler } from 'better-auth/node';
import pg from 'pg';
import { check, hash } from './passwords.js';

const port = Number(process.env.PORT ?? 3000);
const database = new pg.Pool({ connectionString: process.env.DATABASE_URL });

async function verify({
  password,
  hash: stored,
}: {
  password: string;
  hash: string;
}): Promise<boolean> {
  const verdict = await check(password, stored);
  if (verdict === 'outdated') {
    // Its salt makes a hash unique, so it finds its own row, and none if the password has changed.
    const values = [await hash(password), stored];
    await database.query('UPDATE account SET password = $1 WHERE password = $2', values);
  }
  return verdict !== 'wrong';
}

const options = {
  baseURL: `http://127.0.0.1:${port}`,
  database,
  emailAndPassword: { enabled: true, password: { hash, verify } },
  telemetry: { enabled: false },
} satisfies BetterAuthOptions;

await (await getMigrations(options)).runMigrations();
await database.query(
  'CREATE INDEX IF NOT EXISTS account_password ON account USING hash (password)',
);

const auth = betterAuth(options);
const handleAuth = toNodeHandler(auth);
createServer(async (request, response) => {
  if (request.url?.startsWith('/api/auth/')) return handleAuth(request, response);
  const session = await auth.api
    .getSession({ headers: fromNodeHeaders(request.headers) })
    .catch(() => null);
  response.writeHead(session ? 200 : 401, { 'content-type': 'text/plain; charset=utf-8' });
  response.end(session ? `Hello, ${session.user.name}\n` : 'Sign in first\n');
}).listen(port, '127.0.0.1', () => console.log(`Listening on ${options.baseURL}`));

// An application on better-auth and PostgreSQL, with Makwa as its password hash.
import { createServer } from 'node:http';
import { type BetterAuthOptions, betterAuth } from 'better-auth';
import { getMigrations } from 'better-auth/db/migration';
import { fromNodeHeaders, toNodeHandler } from 'better-auth/node';
import { makwa } from 'makwa/better-auth';
import pg from 'pg';
import { hasher } from './hasher.js';

const port = Number(process.env.PORT ?? 3000);
const database = new pg.Pool({ connectionString: process.env.DATABASE_URL });

const options = {
  baseURL: `http://127.0.0.1:${port}`,
  database,
  emailAndPassword: { enabled: true },
  plugins: [makwa({ hasher })],
  telemetry: { enabled: false },
} satisfies BetterAuthOptions;

await (await getMigrations(options)).runMigrations();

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

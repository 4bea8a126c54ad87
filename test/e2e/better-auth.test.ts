// The plugin on workerd, with better-auth's own client in real browsers. The unit suite has Node.
import { readFileSync } from 'node:fs';
import { transformSync } from 'esbuild';
import { expect, test } from 'vitest';
import { base64, publicKey } from '../support/fixtures.js';
import { BROWSERS, bundled } from './browsers.js';
import { startWorker } from './workerd.js';

const script = bundled(`import { createAuthClient } from 'better-auth/client';
  import { makwaClient } from 'makwa/better-auth/client';
  globalThis.client = createAuthClient({ plugins: [makwaClient()] });`);

const manual = readFileSync('docs/better-auth.md', 'utf8');
const durableScrypt = transformSync(/^```ts durable\n(.*?)^```/ms.exec(manual)[1], {
  loader: 'ts',
}).code;

const { origin, get } = await startWorker(
  `import { betterAuth } from 'better-auth';
  import { memoryAdapter } from '@better-auth/memory-adapter';
  import { hashPassword } from 'better-auth/crypto';
  import { makwa } from 'makwa/better-auth';
  import 'makwa/wasm';
  ${durableScrypt.replace(/export const remoteScrypt/, 'const remoteScrypt')}
  let durableCalls = 0;
  const { hash } = Scrypt.prototype;
  Scrypt.prototype.hash = function (...args) { durableCalls++; return hash.apply(this, args); };
  const tables = { user: [], account: [], session: [], verification: [] };
  let token;
  const auth = betterAuth({
    secret: 'a secret of the tests, long enough for better-auth',
    baseURL: { allowedHosts: ['127.0.0.1:*'], protocol: 'http' },
    database: memoryAdapter(tables),
    emailAndPassword: { enabled: true, sendResetPassword: async (reset) => { token = reset.token; } },
    plugins: [makwa({ key: '${base64(publicKey)}', requireAnswer: true, schemes: [remoteScrypt] })],
    logger: { level: 'error' },
  });
  const pages = {
    '/': () => new Response('<script src="app.js"></script>', { headers: { 'content-type': 'text/html' } }),
    '/app.js': () => new Response(${JSON.stringify(script)}),
    '/durable-calls': () => new Response(durableCalls),
    '/token': () => new Response(token),
    '/stored': () => new Response(tables.account.at(-1).password),
    '/outdate': async () => new Response(tables.account.at(-1).password = await hashPassword('older horse')),
  };
  export default { fetch: (request) => (pages[new URL(request.url).pathname] ?? auth.handler)(request) };`,
  ['nodejs_compat'],
  ['Scrypt'],
);

test.for(Object.keys(BROWSERS))('every route, from %s', async (name, { onTestFinished }) => {
  const browser = await BROWSERS[name]();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto(origin);
  const email = `${name}@example.com`;
  const call = (method, body) =>
    page.evaluate(
      `client.${method}(${JSON.stringify(body)}).then(({ error }) => error?.status ?? 200)`,
    );
  const signIn = (password, who = email) => call('signIn.email', { email: who, password });

  expect(await call('signUp.email', { name, email, password: 'first horse' })).toBe(200);
  expect(await signIn('wrong horse')).toBe(401);
  expect(await signIn('first horse', 'nobody@example.com')).toBe(401);
  expect(
    await call('changePassword', { currentPassword: 'first horse', newPassword: 'second horse' }),
  ).toBe(200);
  expect(await signIn('second horse')).toBe(200);
  expect(await call('requestPasswordReset', { email })).toBe(200);
  expect(
    await call('resetPassword', { token: await get('/token'), newPassword: 'third horse' }),
  ).toBe(200);
  expect(await signIn('third horse')).toBe(200);

  await get('/outdate');
  const durableCalls = Number(await get('/durable-calls'));
  expect(await signIn('older horse')).toBe(200);
  expect(await get('/stored')).toContain('_r217_');
  expect(await signIn('older horse')).toBe(200);
  expect(Number(await get('/durable-calls')), 'scrypt runs once, in the object').toBe(
    durableCalls + 1,
  );
});

test('a request without an answer is refused', async () => {
  const response = await fetch(`${origin}/api/auth/sign-in/email`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', origin },
    body: JSON.stringify({ email: 'ada@example.com', password: 'first horse' }),
  });
  expect((await response.json()).code).toBe('MAKWA_ANSWER_REQUIRED');
});

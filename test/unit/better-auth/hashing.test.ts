// The plugins, with the real better-auth and its own client, in one process.
import bcryptjs from 'bcryptjs';
import { betterAuth } from 'better-auth';
import { memoryAdapter } from 'better-auth/adapters/memory';
import { createAuthMiddleware } from 'better-auth/api';
import { createAuthClient } from 'better-auth/client';
import { hashPassword } from 'better-auth/crypto';
import { haveIBeenPwned, username } from 'better-auth/plugins';
import { createHasher } from 'makwa';
import { makwa } from 'makwa/better-auth';
import { makwaClient } from 'makwa/better-auth/client';
import { bcrypt } from 'makwa/legacy';
import { describe, expect, test } from 'vitest';
import { publicKey } from '../support/fixtures.js';
import { parseRequest, prove } from '../support/prover.js';

const origin = 'http://localhost:3000';
const settings = { key: publicKey, workFactor: 64, threads: 0, schemes: [bcrypt(bcryptjs.hash)] };
const password = 'correct horse';
const CURRENT = /^.{11}_r205_/;

/** `hashes` counts those that the server makes without the browser. */
function application({ plugin, solves = true, plugins = [], ...options } = {}) {
  const app = {
    tables: { user: [], account: [], session: [], verification: [] },
    hashes: 0,
    sent: [],
    cookie: '',
  };
  function send(bytes) {
    const request = parseRequest(bytes);
    if ((4n * request.z) % request.n !== 1n) app.hashes++;
    return prove(request);
  }
  app.auth = betterAuth({
    baseURL: origin,
    secret: 'a secret of the tests, long enough for better-auth',
    database: memoryAdapter(app.tables),
    emailAndPassword: {
      enabled: true,
      sendResetPassword: async ({ token }) => Object.assign(app, { token }),
    },
    plugins: [
      makwa(plugin?.hasher ? plugin : { ...settings, delegate: { send }, ...plugin }),
      ...plugins,
    ],
    advanced: { disableOriginCheck: false, disableCSRFCheck: false },
    logger: { disabled: true },
    ...options,
  });
  app.post = async (path, body, headers) => {
    await app.before?.(path, body);
    app.sent.push([path, body]);
    const response = await app.auth.handler(
      new Request(`${origin}/api/auth${path}`, {
        method: 'POST',
        headers: {
          'content-type': 'application/json',
          origin,
          cookie: app.cookie,
          'x-forwarded-for': '192.0.2.1',
          ...headers,
        },
        body: JSON.stringify(body),
      }),
    );
    app.cookie = response.headers.getSetCookie()[0]?.split(';')[0] ?? app.cookie;
    return response;
  };
  app.client = createAuthClient({
    baseURL: origin,
    plugins: solves ? [makwaClient({ threads: 0, ...solves })] : [],
    fetchOptions: {
      customFetchImpl: (url, { body }) =>
        app.post(`${url}`.split('/api/auth')[1], JSON.parse(body)),
    },
  });
  const statusOf = ({ error }) => error?.status ?? 200;
  app.signUp = (name, chosen = password) =>
    app.client.signUp
      .email({ name, email: `${name}@example.com`, password: chosen })
      .then(statusOf);
  app.signIn = (name, typed = password) =>
    app.client.signIn.email({ email: `${name}@example.com`, password: typed }).then(statusOf);
  app.withOld = async (name, hash) => {
    await app.signUp(name);
    return Object.assign(app.tables.account.at(-1), { password: await hash });
  };
  app.stored = (i = -1) => app.tables.account.at(i).password;
  return app;
}

describe.each([
  ['with the client plugin', true],
  ['without it', false],
])('%s', (_, solves) => {
  test('sign up, sign in, change and reset', async () => {
    const app = application({ solves });
    expect([
      await app.signUp('ada'),
      await app.signIn('ADA'),
      await app.signIn('ada', 'wrong'),
    ]).toEqual([200, 200, 401]);
    const change = async (currentPassword) =>
      (await app.client.changePassword({ currentPassword, newPassword: 'second horse' })).error
        ?.code;
    expect([
      await change('wrong'),
      await change(password),
      await app.signIn('ada', 'second horse'),
    ]).toEqual(['INVALID_PASSWORD', undefined, 200]);

    await app.client.requestPasswordReset({ email: 'ada@example.com' });
    await app.client.resetPassword({ token: app.token, newPassword: 'third horse' });
    expect([
      await app.signIn('ada', 'third horse'),
      await app.signIn('ada', 'second horse'),
    ]).toEqual([200, 401]);
    expect(await createHasher(settings).verify('third horse', app.stored())).toBe(true);
    expect(app.hashes === 0).toBe(solves);
    expect(JSON.stringify(app.tables)).not.toMatch(/ma1\.|horse/);
  });

  test.each(['wrong', 'wrong１２３', 'wrong\ud800', `wrong${'\u0301'.repeat(101)}`])(
    'an unknown user costs what %j does',
    async (typed) => {
      const app = application({ solves });
      await app.signUp('ada');
      async function costOf(name) {
        Object.assign(app, { hashes: 0, sent: [] });
        return [
          await app.signIn(name, typed),
          app.hashes,
          app.sent.map(([, body]) => body.makwaAnswers?.verify.length),
        ];
      }
      expect(await costOf('bob')).toEqual(await costOf('ada'));
      expect(await app.signIn('bob', typed)).toBe(401);
    },
  );

  test.each([
    ["better-auth's own", () => hashPassword(password)],
    ['bcrypt', () => bcryptjs.hash(password, 4)],
    ['wrapped', async () => createHasher(settings).wrap(await bcryptjs.hash(password, 4))],
    ['weaker', () => createHasher({ ...settings, workFactor: 8 }).hash(password)],
  ])('a hash that is %s is replaced, in its own row alone', async (_, make) => {
    const app = application({ solves });
    const old = await make();
    await app.withOld('twin', old);
    await app.withOld('ada', old);
    expect([await app.signIn('ada', 'wrong'), app.stored()]).toEqual([401, old]);
    expect([await app.signIn('ada'), app.stored(), app.stored(0), await app.signIn('ada')]).toEqual(
      [200, expect.stringMatching(CURRENT), old, 200],
    );
  });

  test.each([
    ['password123', 'password１２３', hashPassword],
    [`${'x'.repeat(72)}a`, `${'x'.repeat(72)}b`, (chosen) => bcryptjs.hash(chosen, 4)],
    ['password１２３', 'password１２３', (chosen) => bcryptjs.hash(chosen, 4)],
  ])('a spelling that the old function took locks nobody out, %#', async (chosen, other, hash) => {
    const app = application({ solves });
    await app.withOld('ada', hash(chosen));
    expect([
      await app.signIn('ada', other),
      await app.signIn('ada', chosen),
      await app.signIn('ada', other),
    ]).toEqual([200, 200, 200]);
  });

  test('an unknown user gets the reply of a wrong password', async () => {
    const app = application({ solves });
    await app.signUp('ada');
    const replyTo = (name) =>
      app.client.signIn.email({ email: `${name}@example.com`, password: 'wrong' });
    expect(await replyTo('bob')).toEqual(await replyTo('ada'));
  });

  test("the application's own hooks get true hashes and verdicts", async () => {
    const seen = [];
    const hook = createAuthMiddleware(async ({ path, context }) => {
      if (!['/sign-in/email', '/change-password'].includes(path)) return;
      for (const one of context.returned ? [password, 'other'] : ['other']) {
        seen.push(
          await context.password.verify({ password: one, hash: await context.password.hash(one) }),
        );
      }
    });
    const hooks = [{ matcher: () => true, handler: hook }];
    const app = application({
      solves,
      plugins: [{ id: 'own', hooks: { before: hooks, after: hooks } }],
    });
    await app.signUp('ada');
    expect(await app.signIn('ada')).toBe(200);
    expect(
      (await app.client.changePassword({ currentPassword: password, newPassword: 'second horse' }))
        .error,
    ).toBeNull();
    expect(seen).toEqual(Array(6).fill(true));
  });

  test('a password that changes just before the swap is kept', async () => {
    const app = application({ solves });
    const row = await app.withOld('ada', bcryptjs.hash(password, 4));
    const { adapter } = await app.auth.$context;
    const { updateMany } = adapter;
    adapter.updateMany = (query) => {
      row.password = 'changed';
      return updateMany(query);
    };
    expect([await app.signIn('ada'), app.stored()]).toEqual([200, 'changed']);
  });

  test('a password that changes during the sign-in is kept', async () => {
    const changed = await createHasher(settings).hash('new horse');
    const change = () => void Object.assign(app.tables.account[0], { password: changed });
    let isArmed = false;
    const databaseHooks = {
      session: { create: { after: async () => isArmed && !solves && change() } },
    };
    const app = application({ solves, databaseHooks });
    await app.withOld('ada', bcryptjs.hash(password, 4));
    isArmed = true;
    app.before = (path) => path.endsWith('makwa-update') && change();
    expect([await app.signIn('ada'), app.stored()]).toEqual([200, changed]);
  });
});

test('progress rises to 1 over all of the challenges', async () => {
  const shares = [];
  const app = application({ solves: { onProgress: (share) => shares.push(share) } });
  await app.signUp('ada');
  shares.length = 0;
  await app.client.changePassword({ currentPassword: password, newPassword: 'second horse' });
  expect([shares.includes(0.5), shares.at(-1), shares]).toEqual([true, 1, shares.toSorted()]);
});

test('requireAnswer refuses a request without one, but not the application itself', async () => {
  const app = application({ plugin: { requireAnswer: true } });
  expect([await app.signUp('ada'), await app.signIn('ada')]).toEqual([200, 200]);
  const body = {
    name: 'Ada',
    email: 'ada@example.com',
    password,
    currentPassword: password,
    newPassword: password,
    token: 'x',
  };
  for (const path of ['/sign-in/email', '/sign-up/email', '/change-password', '/reset-password']) {
    const response = await app.post(path, body);
    expect([response.status, (await response.json()).code]).toEqual([400, 'MAKWA_ANSWER_REQUIRED']);
  }
  expect(app.hashes).toBe(0);
  expect((await app.auth.api.signInEmail({ body })).user.name).toBe('ada');
});

test.each(
  [
    null,
    7,
    'text',
    [],
    {},
    { verify: [] },
    { verify: [null], hash: null },
    { verify: ['ma1.AA'], hash: 'ma1.AA' },
  ].map((one) => [one]),
)('the answers %j are a 400 for everyone, and cost no hash', async (makwaAnswers) => {
  const app = application();
  await app.signUp('ada');
  for (const path of ['/sign-in/email', '/sign-up/email']) {
    for (const email of path.includes('up')
      ? ['eve@example.com']
      : ['ada@example.com', 'bob@example.com']) {
      const response = await app.post(path, { name: 'n', email, password, makwaAnswers });
      expect([response.status, (await response.json()).code]).toEqual([400, 'MAKWA_BAD_ANSWER']);
    }
  }
  expect([app.hashes, app.tables.user.length]).toEqual([0, 1]);
});

test('a bad answer does not use up a reset link', async () => {
  const app = application();
  await app.signUp('ada');
  await app.client.requestPasswordReset({ email: 'ada@example.com' });
  const body = { token: app.token, newPassword: 'second horse' };
  expect(
    (await app.post('/reset-password', { ...body, makwaAnswers: { hash: 'ma1.AA' } })).status,
  ).toBe(400);
  expect((await app.client.resetPassword(body)).error).toBeNull();
});

test("an update's ticket sets no other password, and no other account's", async () => {
  const app = application();
  const old = await bcryptjs.hash(password, 4);
  const victim = await app.withOld('bob', old);
  await app.withOld('eve', old);
  let update;
  app.before = (path, body) => {
    if (!path.endsWith('makwa-update') || update) return;
    update = body;
    throw new Error('held back');
  };
  expect(await app.signIn('eve')).toBe(200);
  await app.signUp('kim', 'another horse');
  const answer = app.sent.at(-1)[1].makwaAnswers.hash;
  for (const change of [
    { id: victim.id },
    { id: 'none' },
    { ticket: '' },
    { password: 'another horse', answer },
  ]) {
    expect((await app.post('/sign-in/makwa-update', { ...update, ...change })).status).toBe(400);
  }
  expect([app.stored(0), app.stored(1)]).toEqual([old, old]);
  expect([(await app.post('/sign-in/makwa-update', update)).status, app.stored(1)]).toEqual([
    200,
    expect.stringMatching(CURRENT),
  ]);
});

describe('the challenge route', () => {
  const body = { path: '/sign-in/email', email: 'ada@example.com', password };
  const statusOf = async (app, ...rest) =>
    (await app.post('/sign-in/makwa-challenge', ...rest)).status;

  test('has the rate limit of a sign-in', async () => {
    const app = application({ rateLimit: { enabled: true } });
    const [challenges, signIns] = [[], []];
    for (let i = 0; i < 5; i++) {
      challenges.push(await statusOf(app, body));
      signIns.push((await app.post('/sign-in/email', body)).status === 429 ? 429 : 200);
    }
    expect([challenges, challenges.at(-1), await app.signIn('ada')]).toEqual([signIns, 429, 429]);
  });

  test.each([{ cookie: 'a=b' }, { 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'cors' }])(
    'refuses another origin, with %j',
    async (headers) => {
      expect(
        await statusOf(application(), body, { origin: 'https://other.example', ...headers }),
      ).toBe(403);
    },
  );

  test.each(
    [
      null,
      {},
      { ...body, path: 'constructor' },
      { ...body, email: {} },
      { ...body, password: 7 },
      { ...body, password: 'x'.repeat(129) },
    ].map((one) => [one]),
  )('refuses a bad body, %#', async (bad) => expect(await statusOf(application(), bad)).toBe(400));
});

test('a hasher of your own is taken as it is, and without relief sets no work', async () => {
  const app = application({ plugin: { hasher: createHasher(settings) } });
  expect([await app.signUp('ada'), await app.signIn('ada'), app.stored()]).toEqual([
    200,
    200,
    expect.stringMatching(CURRENT),
  ]);
});

test('a sign-in by user name works, on the server, and updates too', async () => {
  const app = application({ plugins: [username()] });
  await app.withOld('ada', bcryptjs.hash(password, 4));
  app.tables.user[0].username = 'ada';
  const signIn = async (name) =>
    (await app.post('/sign-in/username', { username: name, password })).status;
  expect([await signIn('bob'), await signIn('ada'), app.stored()]).toEqual([
    401,
    200,
    expect.stringMatching(CURRENT),
  ]);
});

test('it will not undo the check of haveIBeenPwned', async () => {
  const auth = betterAuth({ baseURL: origin, plugins: [haveIBeenPwned(), makwa(settings)] });
  await expect(auth.$context).rejects.toThrow(/before haveIBeenPwned/);
});

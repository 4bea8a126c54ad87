// Sign-up and sign-in on an edge runtime. The user's browser does the squaring.
import { env } from 'cloudflare:workers';
import { MakwaError } from 'makwa';
import type { Account } from './account.js';
import { hasher } from './hasher.js';

export { Account } from './account.js';
export { Helper } from './helper.js';

interface Attempt {
  account: Account;
  password: string;
  answer: string | undefined;
}

const MAX_BODY_BYTES = 16_384;

const reply = (status: number, text: string): Response => new Response(text, { status });

// An unknown name has no hash. It gets a challenge like any other, and then a refusal.
const ROUTES: Record<string, (attempt: Attempt) => Promise<Response>> = {
  '/sign-up/challenge': async ({ password }) => reply(200, await hasher.challengeToHash(password)),

  '/sign-up': async ({ account, password, answer }) => {
    const isNew = await account.swap(undefined, await hasher.hash(password, { answer }));
    return isNew ? reply(201, 'Your account is ready.') : reply(409, 'That name is taken.');
  },

  '/sign-in/challenge': async ({ account, password }) =>
    reply(200, await hasher.challengeToVerify(password, await account.passwordHash())),

  '/sign-in': async ({ account, password, answer }) => {
    const stored = await account.passwordHash();
    const { matches, updated } = await hasher.verifyAndUpdate(password, stored, { answer });
    if (!matches) return reply(401, 'Wrong name or password.');
    if (updated) await account.swap(stored, updated);
    // Your application starts its session here.
    return reply(200, 'You are signed in.');
  },
};

async function handle(request: Request): Promise<Response> {
  const { headers, method } = request;
  const { origin, pathname } = new URL(request.url);
  const route = ROUTES[pathname];
  if (!route || method !== 'POST') return reply(404, 'There is nothing here.');
  if ((headers.get('origin') ?? origin) !== origin)
    return reply(403, 'That came from another site.');
  const { success } = await env.LIMITER.limit({ key: `${headers.get('cf-connecting-ip')}` });
  if (!success) return reply(429, 'Too many attempts. Wait a minute.');
  if (!(Number(headers.get('content-length') ?? Number.NaN) <= MAX_BODY_BYTES)) {
    return reply(413, 'The request is too long, or does not say its length.');
  }

  const { name, password, answer } = Object.fromEntries(new URLSearchParams(await request.text()));
  if (!name || !password) return reply(400, 'Give a name and a password.');
  if (pathname.startsWith('/sign-up') && password.length < 8) {
    return reply(400, 'Choose a password of 8 characters or more.');
  }
  return route({ account: env.ACCOUNTS.getByName(name) as Account, password, answer });
}

function replyToError(error: unknown): Response {
  if (!(error instanceof MakwaError)) throw error;
  if (error.code === 'BAD_ANSWER')
    return reply(400, 'That took too long, or was damaged. Try again.');
  if (error.code === 'INVALID_PASSWORD') return reply(400, 'That password cannot be used.');
  console.error(error.code, error.message);
  return reply(503, 'Signing in is unavailable. Try again shortly.');
}

export default {
  fetch: (request: Request): Promise<Response> => handle(request).catch(replyToError),
};

// Sign-up and sign-in on an edge runtime. The squaring happens on a helper.
import { DurableObject, env } from 'cloudflare:workers';
import { createHasher, MakwaError } from 'makwa';
import 'makwa/wasm';

// Made at start-up, where it builds its tables and warms its code, so that no request pays.
const hasher = createHasher({
  key: env.MAKWA_KEY,
  delegate: { url: env.HELPER_URL, token: env.MAKWA_TOKEN },
});

/** One object for each user name. */
export class Account extends DurableObject {
  passwordHash(): Promise<string | undefined> {
    return this.ctx.storage.get<string>('passwordHash');
  }

  async create(passwordHash: string): Promise<boolean> {
    if (await this.passwordHash()) return false;
    await this.ctx.storage.put('passwordHash', passwordHash);
    return true;
  }
}

const reply = (status: number, message: string): Response => Response.json({ message }, { status });

async function handle(request: Request): Promise<Response> {
  const { pathname } = new URL(request.url);
  if (request.method !== 'POST' || !['/sign-up', '/sign-in'].includes(pathname)) {
    return reply(404, 'POST to /sign-up or /sign-in');
  }
  const { name, password } = (await request.json().catch(() => null)) ?? {};
  if (typeof name !== 'string' || typeof password !== 'string' || password.length > 1024) {
    return reply(400, 'send JSON with a name and a password of up to 1024 characters');
  }
  const account = env.ACCOUNTS.getByName(name) as Account;

  if (pathname === '/sign-up') {
    const isNew = await account.create(await hasher.hash(password));
    return isNew ? reply(201, 'signed up') : reply(409, 'that name is taken');
  }
  // An unknown name gives undefined, which costs the same work as a wrong password.
  const isMatch = await hasher.verify(password, await account.passwordHash());
  return isMatch ? reply(200, 'signed in') : reply(401, 'wrong name or password');
}

export default {
  async fetch(request: Request): Promise<Response> {
    try {
      return await handle(request);
    } catch (error) {
      if (!(error instanceof MakwaError)) throw error;
      if (error.code === 'INVALID_PASSWORD') return reply(400, error.message);
      console.error(error.code, error.message);
      return reply(503, 'sign-in is unavailable; try again shortly');
    }
  },
};

import { type SolveOptions, solve } from '../solver/index.js';
import { checkOptions } from '../support/arguments.js';
import { notify } from '../support/notify.js';
import {
  ANSWERS_FIELD,
  CHALLENGE_PATH,
  ROUTES,
  UPDATE_FIELD,
  UPDATE_PATH,
  type Update,
  type Work,
} from './protocol.js';

export type MakwaClientOptions = Omit<SolveOptions, 'signal'>;

type Fetch = (url: string | URL | Request, init?: RequestInit) => Promise<Response>;
type Body = Record<string, unknown>;

/** The little that is needed of better-fetch's options. */
interface FetchOptions {
  customFetchImpl?: Fetch;
}

export interface MakwaClientPlugin {
  id: 'makwa';
  fetchPlugins: {
    id: string;
    name: string;
    init<Options>(url: string, options?: Options): { url: string; options?: Options };
  }[];
}

async function solveAll({ verify = [], hash }: Work, options: SolveOptions): Promise<Work> {
  const challenges = hash === undefined ? verify : [...verify, hash];
  const answers: string[] = [];
  // One at a time, since the first leaves B for the others.
  for (const [i, challenge] of challenges.entries()) {
    const onProgress = (share: number): void =>
      notify(options.onProgress, (i + share) / challenges.length);
    answers.push(
      await solve(challenge, { ...options, onProgress: options.onProgress && onProgress }),
    );
  }
  return { verify: answers.slice(0, verify.length), hash: answers[verify.length] };
}

/** A fetch that first gets the challenges, with the same cookies and headers as the request has. */
function answering(send: Fetch, path: string, settings: MakwaClientOptions): Fetch {
  return async (url, init = {}) => {
    if (typeof init.body !== 'string' || !init.body.startsWith('{')) return send(url, init);
    const body: Body = JSON.parse(init.body);
    const options = { ...settings, signal: init.signal ?? undefined };
    const post = (to: string, fields: Body): Promise<Response> => {
      const [address] = `${url}`.split('?') as [string];
      return send(address.slice(0, -path.length) + to, { ...init, body: JSON.stringify(fields) });
    };

    const challenged = await post(CHALLENGE_PATH, { ...body, path });
    if (!challenged.ok) return challenged;
    const work: Work = await challenged.json();
    // A server whose hasher has no relief sets no work.
    const answers = work.verify || work.hash ? await solveAll(work, options) : undefined;
    const response = await send(url, {
      ...init,
      body: JSON.stringify({ ...body, [ANSWERS_FIELD]: answers }),
    });

    // Before the reply is handed on, since the page may then leave. A failure costs nothing.
    try {
      const update: Update | undefined =
        response.ok && (await response.clone().json())?.[UPDATE_FIELD];
      if (update) {
        const answer = await solve(update.challenge, { ...options, onProgress: undefined });
        await post(UPDATE_PATH, {
          id: update.id,
          ticket: update.ticket,
          password: body.password,
          answer,
        });
      }
    } catch {}
    return response;
  };
}

/**
 * Has the browser do the squaring of `signUp`, `signIn`, `changePassword` and `resetPassword`.
 *
 * @example
 * const authClient = createAuthClient({ plugins: [makwaClient()] });
 */
export function makwaClient(options?: MakwaClientOptions): MakwaClientPlugin {
  const settings = checkOptions('options', options, ['onProgress', 'maxWorkFactor', 'threads']);
  const wrapped = new WeakSet<Fetch>();

  function init<Options>(url: string, options?: Options): { url: string; options?: Options } {
    const path = Object.keys(ROUTES).find((one) => url.split('?')[0]!.endsWith(one));
    const { customFetchImpl: send = fetch } = (options ?? {}) as FetchOptions;
    if (!path || wrapped.has(send)) return { url, options };
    const customFetchImpl = answering((...args) => send(...args), path, settings);
    wrapped.add(customFetchImpl); // A retry comes through here again.
    return { url, options: { ...options!, customFetchImpl } };
  }
  return { id: 'makwa', fetchPlugins: [{ id: 'makwa', name: 'Makwa', init }] };
}

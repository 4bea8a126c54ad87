// What the two plugins agree on.

/** Under /sign-in, so that better-auth's own rate limit for that applies. */
export const CHALLENGE_PATH = '/sign-in/makwa-challenge';
export const UPDATE_PATH = '/sign-in/makwa-update';

/** The field that the client adds to a request's body. A header would need leave from CORS. */
export const ANSWERS_FIELD = 'makwaAnswers';
/** The field that the server adds to the reply to a sign-in whose hash is out of date. */
export const UPDATE_FIELD = 'makwaUpdate';

export interface Route {
  /** The body's fields with the password to verify, and with the one to hash. */
  readonly verify?: string;
  readonly hash?: string;
  /** The field that names the account. Without it, that is the session's. */
  readonly account?: 'email';
}

export const ROUTES: Readonly<Record<string, Route>> = {
  '/sign-in/email': { verify: 'password', account: 'email' },
  '/sign-up/email': { hash: 'password' },
  '/change-password': { verify: 'currentPassword', hash: 'newPassword' },
  '/reset-password': { hash: 'newPassword' },
};

export const routeOf = (path: unknown): Route | undefined =>
  typeof path === 'string' && Object.hasOwn(ROUTES, path) ? ROUTES[path] : undefined;

/** Challenges, or their answers. A password with two spellings takes two to verify. */
export interface Work {
  verify?: string[];
  hash?: string;
}

/** With the answer to `challenge`, and the password, it replaces one account's hash. */
export interface Update {
  id: string;
  ticket: string;
  challenge: string;
}

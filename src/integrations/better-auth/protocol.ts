// What the server plugin and the client plugin agree on. docs/better-auth.md describes the requests.

/** In a request's body, `true` asks for a challenge. A header would need permission from CORS. */
export const RELIEF_FIELD = 'makwaRelief';
/** The status of a reply that holds a `Pause`, in the field `RELIEF_FIELD`. */
export const PAUSED_STATUS = 202;
/**
 * In the query of the request that continues a paused one, with a `Continuation` in `RELIEF_FIELD`.
 * It goes to the same path, so the application's own middleware sees the call's real outcome.
 */
export const CONTINUE_PARAMETER = ['makwa', 'continue'] as const;
/** The message of the error for a continuation that came too late. The client then starts again. */
export const EXPIRED_MESSAGE = 'the ticket has expired';

/** The field that the server adds to the reply to a sign-in whose hash is out of date. */
export const UPDATE_FIELD = 'makwaUpdate';
export const UPDATE_PATH = '/sign-in/makwa-update';

/** The client of release 0.2 gets its challenges here, and sends its answers in this field. */
export const CHALLENGE_PATH = '/sign-in/makwa-challenge';
export const ANSWERS_FIELD = 'makwaAnswers';

export interface Route {
  /** The body's field with the password to verify. */
  readonly verify?: string;
  /** The body's field with the password to hash. */
  readonly hash?: string;
  /** For a sign-in, better-auth's error code for a wrong name or password. */
  readonly signInError?: string;
  /** Set for the routes that `requireAnswer: true` covers, and that the client of 0.2 relieves. */
  readonly isCore?: true;
}

const ROUTES: Readonly<Record<string, Route>> = {
  '/sign-in/email': { verify: 'password', signInError: 'INVALID_EMAIL_OR_PASSWORD', isCore: true },
  '/sign-up/email': { hash: 'password', isCore: true },
  '/change-password': { verify: 'currentPassword', hash: 'newPassword', isCore: true },
  '/reset-password': { hash: 'newPassword', isCore: true },
  '/sign-in/username': { verify: 'password', signInError: 'INVALID_USERNAME_OR_PASSWORD' },
  '/sign-in/phone-number': { verify: 'password', signInError: 'INVALID_PHONE_NUMBER_OR_PASSWORD' },
  '/email-otp/reset-password': { hash: 'password' },
  '/phone-number/reset-password': { hash: 'newPassword' },
};

export const RELIEVED_PATHS: readonly string[] = Object.keys(ROUTES);

/** Undefined for a path that relief does not serve. */
export const routeOf = (path: unknown): Route | undefined =>
  typeof path === 'string' && Object.hasOwn(ROUTES, path) ? ROUTES[path] : undefined;

/** Challenges, or their answers. A password with two Unicode forms takes two to verify. */
export interface Challenges {
  verify?: string[];
  hash?: string;
}

/** The server's reply to a request that it has paused until the browser answers. */
export interface Pause extends Challenges {
  /** The request's state, encrypted. */
  ticket: string;
  /** Whether the server refuses to continue without answers. */
  isRequired: boolean;
}

export interface Continuation {
  ticket: string;
  /** Without answers, the server hashes. */
  answers?: Challenges;
}

/** With the password and the answer to `challenge`, this replaces one account's hash. */
export interface Update {
  id: string;
  ticket: string;
  challenge: string;
}

/** `id` and `ticket` come from a sign-in's `makwaUpdate`, and `answer` is to its `challenge`. */
export interface UpdateBody {
  id: string;
  ticket: string;
  password: string;
  answer: string;
}

export type Fields = Record<string, unknown>;

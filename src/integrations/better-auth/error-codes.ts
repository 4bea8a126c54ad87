// Both plugins list these, so this file imports nothing from better-auth's server.
const MESSAGES = {
  MAKWA_BAD_ANSWER: 'The answer to the password challenge is damaged or has expired',
  MAKWA_ANSWER_REQUIRED: 'This request must bring the answer to a password challenge',
  MAKWA_CLIENT_OUTDATED: 'This page is out of date. Reload it, check what you typed, and try again',
  MAKWA_BUSY: 'Try again shortly',
  MAKWA_SOLVE_FAILED: 'This browser could not solve the password challenge',
};

export type ErrorCode = keyof typeof MESSAGES;
export type ErrorCodes = { [Code in ErrorCode]: { readonly code: Code; message: string } };

/** In the shape that better-auth's `defineErrorCodes` gives. */
export const ERROR_CODES = Object.fromEntries(
  Object.entries(MESSAGES).map(([code, message]) => [
    code,
    { code, message, toString: () => code },
  ]),
) as unknown as ErrorCodes;

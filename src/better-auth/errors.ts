import { BASE_ERROR_CODES } from '@better-auth/core/error';
import { APIError } from 'better-auth/api';
import { hasCode } from '../support/errors.js';

export const badRequest = (code: string, message: string): APIError =>
  new APIError('BAD_REQUEST', { code, message });

export const wrongPassword = (): APIError =>
  APIError.from('UNAUTHORIZED', BASE_ERROR_CODES.INVALID_EMAIL_OR_PASSWORD);

/** A stranger's fault is a 400, and overload a 503. The rest is the operator's, and stays a 500. */
export function asHttp(error: unknown): never {
  if (hasCode(error, 'BAD_ANSWER')) throw badRequest('MAKWA_BAD_ANSWER', error.message);
  if (hasCode(error, 'PASSWORD_TOO_LONG')) throw badRequest('PASSWORD_TOO_LONG', error.message);
  if (hasCode(error, 'QUEUE_FULL', 'HELPER_UNAVAILABLE', 'HELPER_TIMEOUT')) {
    throw new APIError('SERVICE_UNAVAILABLE', { code: 'MAKWA_BUSY', message: 'Try again shortly' });
  }
  throw error;
}

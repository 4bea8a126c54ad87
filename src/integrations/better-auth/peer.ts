// Everything that the server plugin takes from better-auth at run time. A namespace import still
// loads if an older better-auth lacks one of these names, so the version check can explain that.
import * as context from '@better-auth/core/context';
import * as errors from '@better-auth/core/error';
import * as api from 'better-auth/api';
import * as crypto from 'better-auth/crypto';

export const MINIMUM_VERSION = '1.7.29';

/** @internal */
export const { runWithRequestState, tryGetCurrentAuthEndpointContext } = context;
/** @internal */
export const { BASE_ERROR_CODES } = errors;
/** @internal */
export const { hashPassword, verifyPassword } = crypto;
/** @internal */
export const {
  APIError,
  createAuthEndpoint,
  createAuthMiddleware,
  formCsrfMiddleware,
  getSessionFromCtx,
  isAPIError,
  router,
} = api;
export type APIError = api.APIError;

/** The core endpoints that relief serves, under their names in `auth.api`. */
export const coreEndpoints = (): object => ({
  signInEmail: api.signInEmail(),
  signUpEmail: api.signUpEmail(),
  changePassword: api.changePassword,
  resetPassword: api.resetPassword,
});

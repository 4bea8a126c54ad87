import type { KeyInput } from '../core/key.js';
import type { Password } from '../core/password.js';
import type { Scheme } from '../legacy/scheme.js';
import type { ExecutorOptions } from '../pool/executor.js';
import type { DelegateOptions } from '../remote/client/delegate.js';
import type { ReliefOptions } from '../remote/relief/relief.js';
import type { PolicyOptions } from './policy.js';

/** The options of `createHasher`. Only `key` is required. */
export interface HasherOptions extends Omit<PolicyOptions, 'key'>, ExecutorOptions {
  /**
   * The key for new hashes, from `makwa keygen`. The public key is enough, and is the safer one to
   * deploy. `undefined`, as from a missing environment variable, throws.
   *
   * Pass a function if your build runs this code before the key is set. The hasher then calls it, and
   * checks all its options, at its first use.
   */
  key: KeyInput | undefined | (() => KeyInput | undefined);
  /**
   * The legacy formats, such as bcrypt, that the hasher can verify and wrap. `commonSchemes` from
   * `makwa/legacy` returns the usual list. Default: none.
   */
  schemes?: readonly Scheme[] | undefined;
  /**
   * Your own function to verify a legacy hash that no scheme reads. It gets the password unchanged,
   * and must return a boolean. Such hashes are replaced at a sign-in, but cannot be wrapped.
   */
  legacy?(password: Password, stored: string): Promise<boolean> | boolean;
  /**
   * Has a helper, such as `makwa serve`, do the squaring for `hash`, `verify`, `wrap` and `deriveKey`.
   * The helper learns nothing about the passwords. By default the hasher squares locally.
   */
  delegate?: DelegateOptions | undefined;
  /**
   * Lets the user's browser do the squaring. It is required for `challengeToHash`,
   * `challengeToVerify` and the option `answer`. The browser uses `makwa/form` or `makwa/solver`.
   */
  relief?: ReliefOptions | undefined;
}

/** @internal */
export const OPTIONS = [
  'key',
  'keyId',
  'previousKeys',
  'workFactor',
  'hash',
  'preHash',
  'postHashLength',
  'maxWorkFactor',
  'normalize',
  'threads',
  'maxQueue',
  'legacy',
  'delegate',
  'schemes',
  'relief',
] as const;

import type { Password } from '../core/password.js';
import type { Status } from '../pool/executor.js';
import type { CallOptions } from '../support/abort.js';
import type { Stored } from './stored.js';

/** The options of `deriveKey`. */
export interface DeriveOptions extends CallOptions {
  /** The length of the key, in bytes. Default 32. */
  length?: number | undefined;
}

/** The options of `hash`, `verify` and `verifyAndUpdate`. */
export interface AnswerOptions extends CallOptions {
  /**
   * The browser's answer to a challenge from `challengeToHash` or `challengeToVerify`. With it, the
   * server only checks the work. If it is undefined, the server does the work itself. Any other
   * value that is not a valid answer, such as `null`, rejects with `BAD_ANSWER`.
   */
  answer?: string | undefined;
}

/** The result of `verifyAndUpdate`. */
export interface SignInResult {
  /** Whether the password is correct. */
  matches: boolean;
  /**
   * A better hash, if the password is correct and the stored hash is outdated. Store it only if the
   * row still holds the hash that you verified.
   */
  updated?: string;
}

/**
 * Hashes and verifies passwords. `createHasher` returns one.
 *
 * Its methods reject with a `MakwaError`. Besides the codes that each one lists, any that squares
 * can reject with `QUEUE_FULL`, `ABORTED`, `WORKER_FAILED`, `CLOSED` or, with `delegate`, a
 * `HELPER_` code.
 */
export interface Hasher {
  /**
   * Hashes a new password with a new salt.
   *
   * @returns The string to store. It has 382 characters by default, so use a `TEXT` column.
   * @throws `PASSWORD_TOO_LONG`, `INVALID_PASSWORD` or `BAD_ANSWER`.
   */
  hash(password: Password, options?: AnswerOptions): Promise<string>;
  /**
   * Checks a password against a stored hash. At a sign-in, prefer `verifyAndUpdate`.
   *
   * @param stored - Pass `undefined` or `null` for an unknown user. That takes as long as a wrong
   * password, and so do a blank and a locked account's marker.
   * @returns Whether the password matches.
   * @throws `MALFORMED_HASH`, `WRONG_KEY`, `UNKNOWN_SCHEME` or `WORK_FACTOR_TOO_HIGH` if the stored
   * hash cannot be verified. `BAD_ANSWER` or `SWAPPED_ARGUMENTS`.
   */
  verify(
    password: Password,
    stored: Stored | null | undefined,
    options?: AnswerOptions,
  ): Promise<boolean>;
  /**
   * Does what `verify` does, and also makes a better hash if the stored one is outdated. It never
   * returns a hash that would lock the user out.
   *
   * @throws The errors of `verify`.
   *
   * @example
   * const { matches, updated } = await hasher.verifyAndUpdate(password, user?.hash);
   * if (user && updated) await users.updateOne({ id: user.id, hash: user.hash }, { hash: updated });
   */
  verifyAndUpdate(
    password: Password,
    stored: Stored | null | undefined,
    options?: AnswerOptions,
  ): Promise<SignInResult>;
  /**
   * The first request of a sign-up by relief. Send the challenge to the browser, where `makwa/form`
   * or `solve` answers it. Then pass the answer to `hash`, with the same password.
   *
   * @throws `INVALID_ARGUMENT` without the option `relief`, `PASSWORD_TOO_LONG` or
   * `INVALID_PASSWORD`.
   */
  challengeToHash(password: Password, options?: CallOptions): Promise<string>;
  /**
   * The first request of a sign-in by relief. Send the challenge to the browser, where `makwa/form`
   * or `solve` answers it. Then pass the answer to `verify` or `verifyAndUpdate`, with the same
   * password and stored hash. An unknown user gets a challenge that looks like any other.
   *
   * @throws `INVALID_ARGUMENT` without the option `relief`, or the errors of `verify`.
   *
   * @example
   * const challenge = await hasher.challengeToVerify(password, user?.hash); // the first request
   * const matches = await hasher.verify(password, user?.hash, { answer }); // the second
   */
  challengeToVerify(
    password: Password,
    stored: Stored | null | undefined,
    options?: CallOptions,
  ): Promise<string>;
  /**
   * Returns whether a stored hash is outdated: a legacy or wrapped hash, or one with a lower work
   * factor, another key or other options. To replace it, use `verifyAndUpdate`.
   *
   * @throws `MALFORMED_HASH`.
   */
  needsRehash(stored: Stored): boolean;
  /**
   * Increases a stored hash's work factor to this hasher's, without the password.
   *
   * @returns The stronger hash, or the same one if it is already strong enough.
   * @throws `UNSUPPORTED_VARIANT` for a post-hashed string, `MALFORMED_HASH` or `WRONG_KEY`.
   */
  strengthen(stored: Stored, options?: CallOptions): Promise<string>;
  /**
   * Puts a legacy hash, such as bcrypt, under Makwa, without the password. Only a backup can undo this.
   *
   * @returns The wrapped hash. A Makwa hash or a locked account's marker is returned unchanged.
   * @throws `MALFORMED_HASH` if none of the hasher's `schemes` reads it, or `WORK_FACTOR_TOO_HIGH`.
   */
  wrap(stored: Stored, options?: CallOptions): Promise<string>;
  /**
   * Derives an encryption key from a password. The result depends on the hasher's `key`, `hash`,
   * `preHash` and `workFactor`, so never change those. Do not reuse a stored hash's salt, because
   * that hash would reveal the result.
   *
   * @throws `OUT_OF_RANGE`, `PASSWORD_TOO_LONG` or `INVALID_PASSWORD`.
   */
  deriveKey(password: Password, salt: Uint8Array, options?: DeriveOptions): Promise<Uint8Array>;
  /** Resolves to the engine, kernel and threads that do the local work. It may start a thread. */
  status(): Promise<Status>;
  /**
   * Waits for the calls in progress, and stops the threads. Later calls reject with `CLOSED`. You
   * need not call it, because an idle hasher does not keep the process alive.
   */
  close(): Promise<void>;
}

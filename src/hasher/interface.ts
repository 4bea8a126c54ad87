import type { Password } from '../core/password.js';
import type { Status } from '../pool/executor.js';
import type { CallOptions } from '../support/abort.js';
import type { Stored } from './stored.js';

export interface DeriveOptions extends CallOptions {
  /** In bytes. Default 32. */
  length?: number | undefined;
}

export interface AnswerOptions extends CallOptions {
  /** What `solve` made of a challenge. With it the server squares nothing. */
  answer?: string | undefined;
}

export interface SignInResult {
  matches: boolean;
  /** Present only if it matches and a better hash is due. Store it by compare-and-swap. */
  updated?: string;
}

export interface Hasher {
  /** A string to store: 382 characters with a 2048-bit key and the defaults. */
  hash(password: Password, options?: AnswerOptions): Promise<string>;
  /** Null, undefined, a blank or a locked account's marker: the same work, and it gives false. */
  verify(
    password: Password,
    stored: Stored | null | undefined,
    options?: AnswerOptions,
  ): Promise<boolean>;
  /**
   * The whole of a sign-in: `verify`, and a new hash if one is due and would lock nobody out.
   *
   * @example
   * const { matches, updated } = await hasher.verifyAndUpdate(password, user?.hash);
   * if (updated) await users.updateOne({ id: user.id, hash: user.hash }, { hash: updated });
   */
  verifyAndUpdate(
    password: Password,
    stored: Stored | null | undefined,
    options?: AnswerOptions,
  ): Promise<SignInResult>;
  /** For the user's browser to solve. Its answer goes to `hash`, with the same password. */
  challengeToHash(password: Password, options?: CallOptions): Promise<string>;
  /**
   * The same for `verify`. An unknown, locked or unwrapped account gets one that looks no different.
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
  /** True for a lower work factor, another key, other options, or a wrapped or foreign string. */
  needsRehash(stored: Stored): boolean;
  /** The same hash at this hasher's work factor, without the password. It never lowers one. */
  strengthen(stored: Stored, options?: CallOptions): Promise<string>;
  /** A hash of one of the `schemes` under Makwa, without the password. Makwa's own stay as is. */
  wrap(stored: Stored, options?: CallOptions): Promise<string>;
  /** A key from a password: the post-hashed output. It changes with the key and the work factor. */
  deriveKey(password: Password, salt: Uint8Array, options?: DeriveOptions): Promise<Uint8Array>;
  /** The engine and kernel for this key, and whether work runs on threads. It may start one. */
  status(): Promise<Status>;
  /** Finishes the calls in progress and stops the threads. Optional: idle ones hold nothing up. */
  close(): Promise<void>;
}

import type { Password } from '../core/password.js';
import type { Status } from '../pool/executor.js';
import type { CallOptions } from '../support/abort.js';
import type { Stored } from './stored.js';

export interface DeriveOptions extends CallOptions {
  /** In bytes. Default 32. */
  length?: number | undefined;
}

export interface Hasher {
  /** A string to store: 382 characters with a 2048-bit key and the defaults. */
  hash(password: Password, options?: CallOptions): Promise<string>;
  /** Null, undefined or a blank is an unknown user: the same work is done, and it gives false. */
  verify(
    password: Password,
    stored: Stored | null | undefined,
    options?: CallOptions,
  ): Promise<boolean>;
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

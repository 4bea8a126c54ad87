// The interface for step 5, the squaring. Local threads and a remote helper both implement it.
import { multiply } from '../engine/operations.js';
import type { Key } from './key.js';

/** Asks for value^(2^count) modulo the key's modulus. */
export interface SquarerInput {
  readonly key: Key;
  readonly value: Uint8Array;
  readonly count: number;
  /**
   * Whether `value` is already a square. A mask fully hides only squares, so any other value is
   * squared once locally before it is masked.
   */
  readonly isSquare: boolean;
  readonly signal: AbortSignal | undefined;
  /** Whether a result matches the stored hash that the caller is verifying. */
  readonly isExpected?: ((squared: Uint8Array) => boolean) | undefined;
}

export interface Squarer {
  (job: SquarerInput): Promise<Uint8Array>;
  /** Throws `QUEUE_FULL` if there is no room, so that the caller need not pad a password first. */
  checkRoom?(): void;
}

/** Returns the input's value as a square, in a new array that the caller should wipe. */
export function squareOf({ key, value, isSquare }: SquarerInput): Uint8Array {
  return isSquare ? value.slice() : multiply(key.modulus, value, value);
}

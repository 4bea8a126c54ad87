// Step 5 as a service: threads, a helper and a browser all square behind this type.
import { multiply } from '../engine/operations.js';
import type { Key } from './key.js';

/** value^(2^count), wherever it is computed. */
export interface SquarerInput {
  readonly key: Key;
  readonly value: Uint8Array;
  readonly count: number;
  /** A mask hides only a square whole, so a padded password is first squared locally. */
  readonly isSquare: boolean;
  readonly signal: AbortSignal | undefined;
  /** Whether a result is the one that the caller has in store. */
  readonly isExpected?: ((squared: Uint8Array) => boolean) | undefined;
}

export interface Squarer {
  (job: SquarerInput): Promise<Uint8Array>;
  /** Refuses early, before a password is padded for nothing. */
  checkRoom?(): void;
}

/** A copy, which the caller should wipe. */
export function squareOf({ key, value, isSquare }: SquarerInput): Uint8Array {
  return isSquare ? value.slice() : multiply(key.modulus, value, value);
}

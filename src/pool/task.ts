import { squaringWithKey } from '../core/hashing.js';
import type { Key } from '../core/key.js';
import type { Computation } from '../engine/computation.js';
import type { SquaringRequest } from '../formats/delegation.js';

/**
 * The squaring of one hash, for a pool to run. On Node, `Thread.start` sends it as a `TaskMessage`.
 */
export interface Task {
  readonly key: Key;
  readonly value: Uint8Array;
  readonly count: number;
  /**
   * Set to get an answer with a proof. The caller supplies this function, so that a hasher's bundle
   * does not include the prover.
   */
  readonly prove?: ((request: SquaringRequest) => Computation<Uint8Array>) | undefined;
  /** Called from time to time with the share of the squarings that is done. */
  readonly onProgress?: ((share: number) => void) | undefined;
}

/** Where tasks run. */
export interface Runner {
  /** The most threads that it now uses. 0 means that it runs on the caller's thread. */
  readonly threads: number;
  run(task: Task, signal: AbortSignal | undefined): Promise<Uint8Array>;
  /** Stops the threads that have no task. Another user of a shared pool starts them again. */
  close(): Promise<void>;
}

export function* performing({
  key,
  value,
  count,
  prove,
  onProgress,
}: Task): Computation<Uint8Array> {
  const computation =
    prove?.({ modulus: key.modulus, workFactor: count, z: value }) ??
    squaringWithKey(key, value, count);
  try {
    for (let next = computation.next(); ; next = computation.next()) {
      if (next.done) return next.value;
      yield next.value;
      if (next.value && 'stride' in next.value) onProgress?.(next.value.done / next.value.total);
    }
  } finally {
    computation.return(value);
  }
}

import { squaringWithKey } from '../core/hashing.js';
import type { Key } from '../core/key.js';
import type { Computation } from '../engine/computation.js';
import type { SquaringRequest } from '../formats/delegation.js';

/** The slow step of a hash, as a thread can be handed it. */
export interface Task {
  readonly key: Key;
  readonly value: Uint8Array;
  readonly count: number;
  /** Gives an answer with a proof instead. The helper brings it, so a hasher's bundle lacks it. */
  readonly prove?: ((request: SquaringRequest) => Computation<Uint8Array>) | undefined;
  /** Told, now and then, what share of the squarings is done. */
  readonly onProgress?: ((share: number) => void) | undefined;
}

/** Where tasks run. */
export interface Runner {
  /** The most threads that its work now runs on. 0 is the caller's own. */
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
  const work =
    prove?.({ modulus: key.modulus, workFactor: count, z: value }) ??
    squaringWithKey(key, value, count);
  try {
    for (let next = work.next(); ; next = work.next()) {
      if (next.done) return next.value;
      yield next.value;
      if (next.value && 'stride' in next.value) onProgress?.(next.value.done / next.value.total);
    }
  } finally {
    work.return(value);
  }
}

import { raising } from '../core/hashing.js';
import type { Key } from '../core/key.js';
import { proving } from '../delegation/prove.js';
import type { Work } from '../engine/work.js';
import { encodeProvenAnswer } from '../formats/delegation.js';

/** The slow step of a hash, as a thread can be handed it. */
export interface Task {
  readonly key: Key;
  readonly value: Uint8Array;
  readonly count: number;
  /** Gives an encoded answer with a proof, in place of the bare value^(2^count). */
  readonly prove?: boolean;
}

/** Where tasks run. */
export interface Runner {
  /** The most threads that its work now runs on. 0 is the caller's own. */
  readonly threads: number;
  run(task: Task, signal: AbortSignal | undefined): Promise<Uint8Array>;
  /** Called when no task is left and none will come. */
  close(): Promise<void>;
}

export function* performing({ key, value, count, prove }: Task): Work<Uint8Array> {
  if (!prove) return yield* raising(key, value, count);
  return encodeProvenAnswer(yield* proving({ modulus: key.modulus, workFactor: count, z: value }));
}

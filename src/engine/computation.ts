// Long computations are generators that yield every few milliseconds. So each is written once, and
// can be run at once, in slices on the event loop, or side by side with another on a thread.
import { pause } from '#platform';
import { throwIfAborted, unlessAborted } from '../support/abort.js';
import { advance, type Loop } from './advance.js';
import type { Chain, Modulus } from './engine.js';
import { createBank } from './operations.js';

/**
 * A long computation. It yields a loop for its runner to advance, or undefined to offer a pause.
 */
export type Computation<T> = Generator<Loop | undefined, T, void>;

export function* runLoop(loop: Loop): Computation<void> {
  while (loop.done < loop.total) yield loop;
}

export function* resultOfChain(chain: Chain): Computation<Uint8Array> {
  yield* runLoop(chain);
  return chain.bank.get(Math.ceil(chain.total / chain.stride));
}

/** Computes value^(2^count) by `count` squarings, without the private key's shortcut. */
export function* squaring(
  modulus: Modulus,
  value: Uint8Array,
  count: number,
): Computation<Uint8Array> {
  const bank = createBank(modulus, 2);
  try {
    bank.set(0, value);
    return yield* resultOfChain({ bank, total: count, stride: Math.max(count, 1), done: 0 });
  } finally {
    bank.release();
  }
}

/** Runs the next step of a computation that shares its thread with no other. */
function step<T>(computation: Computation<T>): IteratorResult<unknown, T> {
  const next = computation.next();
  if (!next.done && next.value) advance([next.value]);
  return next;
}

export function runNow<T>(computation: Computation<T>): T {
  for (;;) {
    const next = step(computation);
    if (next.done) return next.value;
  }
}

/**
 * Short steps share one turn of the event loop, because a pause can cost 4 ms. We count steps as
 * well as time, because workerd's clock stands still while code runs.
 */
const TURN_MS = 1;
const TURN_STEPS = 8;

export async function runInSlices<T>(
  computation: Computation<T>,
  signal?: AbortSignal,
): Promise<T> {
  try {
    for (await unlessAborted(pause(false), signal); ; await pause(true)) {
      throwIfAborted(signal);
      const end = performance.now() + TURN_MS;
      for (let i = 0; i === 0 || (i < TURN_STEPS && performance.now() < end); i++) {
        const next = step(computation);
        if (next.done) return next.value;
      }
    }
  } finally {
    computation.return(undefined as T);
  }
}

// Long computations are generators that yield every few milliseconds. So each is written once, and
// can be run at once, in slices on the event loop, or side by side with another on a thread.
import { pause } from '#platform';
import { throwIfAborted, unlessAborted } from '../support/abort.js';
import type { Chain, Modulus } from './engine.js';
import { createBank } from './select.js';

/** Yields a chain to have it advanced, or nothing to offer a pause. */
export type Work<T> = Generator<Chain | undefined, T, void>;

export function* completing(chain: Chain): Work<Uint8Array> {
  while (chain.done < chain.total) yield chain;
  return chain.bank.get(Math.ceil(chain.total / chain.stride));
}

/** value^(2^count), the long way. */
export function* squaring(modulus: Modulus, value: Uint8Array, count: number): Work<Uint8Array> {
  const bank = createBank(modulus, 2);
  try {
    bank.set(0, value);
    return yield* completing({ bank, total: count, stride: Math.max(count, 1), done: 0 });
  } finally {
    bank.wipe();
  }
}

/** Does one slice of the first chain, and of as many others as its engine gains by taking along. */
export function advance(chains: readonly Chain[]): void {
  const { engine } = chains[0]!.bank;
  const group = chains.filter(({ bank }) => bank.engine === engine).slice(0, engine.ways);
  const count = Math.min(
    ...group.map(({ bank, total, done }) => Math.min(total - done, engine.slice(bank.modulus))),
  );
  engine.square(group, count);
  for (const chain of group) chain.done += count;
}

export function runNow<T>(work: Work<T>): T {
  for (let step = work.next(); ; step = work.next()) {
    if (step.done) return step.value;
    if (step.value) advance([step.value]);
  }
}

export async function runInSlices<T>(work: Work<T>, signal?: AbortSignal): Promise<T> {
  try {
    for (let begun = false; ; begun = true) {
      await (begun ? pause(true) : unlessAborted(pause(false), signal));
      throwIfAborted(signal);
      const step = work.next();
      if (step.done) return step.value;
      if (step.value) advance([step.value]);
    }
  } finally {
    work.return(undefined as T);
  }
}

// Who squares for a command: this machine's threads, or a fleet of helpers.

import type { Squarer } from '../core/squarer.js';
import { locally } from '../hasher/steps.js';
import { Executor } from '../pool/executor.js';
import { connectFleet } from '../remote/client/fleet.js';
import { MAX_WINDOW } from '../remote/client/throttle.js';
import type { Target } from './target.js';

export interface Workforce {
  readonly threads: number;
  readonly helper: { url: string; token: string | undefined } | undefined;
}

export interface OpenSquarer {
  readonly square: Squarer;
  /** How many hashes to have in flight. */
  readonly window: number;
  close(): unknown;
}

/** Enough to keep the threads busy while the disk syncs, and no more. */
const HASHES_PER_THREAD = 128;
/** This is large so that other rows can proceed while the oldest waits for a dead helper. */
const HASHES_FOR_HELPERS = 8 * MAX_WINDOW;

export function openSquarer(
  { suites, variant }: Target,
  { threads, helper }: Workforce,
): OpenSquarer {
  if (helper) {
    const keys = suites.map(({ key }) => key);
    return {
      ...connectFleet(helper.url, helper.token, keys, variant.workFactor),
      window: HASHES_FOR_HELPERS,
    };
  }
  // The caller's window bounds the queue.
  const executor = new Executor({ threads, maxQueue: Number.MAX_SAFE_INTEGER }, 0);
  return {
    square: locally(executor),
    window: HASHES_PER_THREAD * threads,
    close: () => executor.close(),
  };
}

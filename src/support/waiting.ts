import { randomBytes } from '@noble/hashes/utils.js';
import { unlessAborted } from './abort.js';

const FIRST_BACKOFF_MS = 50;
const MAX_BACKOFF_MS = 2000;

/** Resolves after `ms`, or rejects with `ABORTED` as soon as `signal` aborts. */
export function sleep(ms: number, signal: AbortSignal | undefined): Promise<void> {
  let timer: ReturnType<typeof setTimeout>;
  const elapsed = new Promise<void>((wake) => {
    timer = setTimeout(wake, ms);
  });
  return unlessAborted(elapsed, signal).finally(() => clearTimeout(timer));
}

/** Waits before a retry. The wait doubles with each attempt, up to about two seconds. */
export function backOff(
  attempt: number,
  signal: AbortSignal | undefined,
  requestedMs = 0,
): Promise<void> {
  const ms = Math.min(Math.max(FIRST_BACKOFF_MS * 2 ** attempt, requestedMs), MAX_BACKOFF_MS);
  // The jitter keeps clients that failed together from retrying together.
  return sleep(ms * (1 + randomBytes(1)[0]! / 512), signal);
}

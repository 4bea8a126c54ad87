import { throwIfAborted } from '../../support/abort.js';
import type { KeyCheck } from '../key-check.js';
import type { Target } from '../target.js';
import type { StoredRow } from './store.js';
import { assessValue } from './value.js';

/** Feeds rows to `check` until one confirms the key, or there are no more. */
export async function searchForKey(
  pages: AsyncIterable<readonly StoredRow<unknown>[]>,
  target: Target,
  check: KeyCheck,
  signal: AbortSignal | undefined,
): Promise<void> {
  for await (const page of pages) {
    throwIfAborted(signal);
    for (const { stored } of page) check.add(assessValue(target, stored));
    if (check.isConfirmed) return;
  }
}

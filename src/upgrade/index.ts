import type { Hasher } from '../hasher/interface.js';
import { internalsOf } from '../hasher/internals.js';
import { type CallOptions, checkSignal } from '../support/abort.js';
import {
  checkBoolean,
  checkCallback,
  checkFunction,
  checkInteger,
  checkOptions,
} from '../support/arguments.js';
import { notify } from '../support/notify.js';
import { guarded } from './database/guarded.js';
import { Pass } from './database/pass.js';
import type { RowStore } from './database/store.js';
import { summaryOf, type TableSummary, TableUpgrade } from './database/upgrade.js';

export type { RowStore, StoredRow } from './database/store.js';
export type { TableSummary } from './database/upgrade.js';

export interface UpgradeOptions<Key> extends RowStore<Key>, CallOptions {
  /** The application's own. Its schemes say what is wrapped, and its work factor is the target. */
  hasher: Hasher;
  /** Only count. */
  dryRun?: boolean | undefined;
  /** The most rows in flight. Default 32. */
  concurrency?: number | undefined;
  /** Told how many hashes have been replaced, after each one. */
  onProgress?: ((replaced: number) => void) | undefined;
}

const OPTIONS = [
  'hasher',
  'read',
  'swap',
  'dryRun',
  'concurrency',
  'onProgress',
  'signal',
] as const;

/**
 * Wraps and raises every hash of a live table, through your own reader and compare-and-swap. It can
 * be stopped at any moment, and run again.
 *
 * @example
 * const { isComplete, keys } = await upgradeTable({
 *   hasher,
 *   read: (after, limit) => users.page(after, limit), // [{ key, stored }]
 *   async swap({ key, stored }, replacement) {
 *     await users.updateOne({ _id: key, hash: stored }, { $set: { hash: replacement } });
 *     return (await users.findOne({ _id: key }))?.hash;
 *   },
 * });
 */
export async function upgradeTable<Key>(options: UpgradeOptions<Key>): Promise<TableSummary<Key>> {
  const {
    hasher,
    dryRun = false,
    concurrency = 32,
    onProgress,
    signal,
  } = checkOptions('options', options, OPTIONS);
  const target = internalsOf(hasher);
  checkFunction('read', options.read);
  checkFunction('swap', options.swap);
  checkCallback('onProgress', onProgress);
  // Half of the hasher's queue stays free for sign-ins.
  const window = Math.min(
    checkInteger('concurrency', concurrency, 1, 4096),
    Math.ceil(target.capacity / 2),
  );
  const walk = {
    store: guarded(options, target),
    target,
    width: Number.POSITIVE_INFINITY,
    signal: checkSignal(signal),
  };

  if (checkBoolean('dryRun', dryRun)) {
    const census = new Pass(walk);
    await census.run();
    return summaryOf(census);
  }
  const upgrade = new TableUpgrade(walk);
  await upgrade.run({ raise: target.raise, window }, (_, replaced) => notify(onProgress, replaced));
  return upgrade.summary;
}

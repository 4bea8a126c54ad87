import type { Hasher } from '../hasher/interface.js';
import { upgradeInternalsOf } from '../hasher/internals.js';
import { type CallOptions, checkSignal } from '../support/abort.js';
import {
  checkBoolean,
  checkCallback,
  checkFunction,
  checkInteger,
  checkOptions,
} from '../support/arguments.js';
import { notify } from '../support/notify.js';
import { searchForKey } from './database/key-search.js';
import { Pass } from './database/pass.js';
import type { RowStore } from './database/store.js';
import { summaryOf, type TableSummary, TableUpgrade } from './database/upgrade.js';
import { tableOfStore } from './database/user-store.js';
import { KeyCheck } from './key-check.js';

export type { RowStore, StoredRow } from './database/store.js';
export type { TableSummary } from './database/upgrade.js';

export interface UpgradeOptions<Key> extends RowStore<Key>, CallOptions {
  /** The application's own. Its schemes say what is wrapped, and its work factor is the target. */
  hasher: Hasher;
  /** Only count. */
  dryRun?: boolean | undefined;
  /**
   * Default false: if the table has Makwa hashes and none is under one of the hasher's keys, the
   * call rejects with `WRONG_KEY` before it wraps anything. True skips that check.
   */
  allowOtherKeys?: boolean | undefined;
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
  'allowOtherKeys',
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
    allowOtherKeys = false,
    concurrency = 32,
    onProgress,
    signal,
  } = checkOptions('options', options, OPTIONS);
  const target = upgradeInternalsOf(hasher);
  checkFunction('read', options.read);
  checkFunction('swap', options.swap);
  checkCallback('onProgress', onProgress);
  // Half of the hasher's queue stays free for sign-ins.
  const window = Math.min(
    checkInteger('concurrency', concurrency, 1, 4096),
    Math.ceil(target.capacity / 2),
  );
  const settings = {
    table: tableOfStore(options, target),
    target,
    width: Number.POSITIVE_INFINITY,
    signal: checkSignal(signal),
  };

  if (checkBoolean('dryRun', dryRun)) {
    const census = new Pass(settings);
    await census.run();
    return summaryOf(census);
  }
  if (!checkBoolean('allowOtherKeys', allowOtherKeys)) {
    const keyCheck = new KeyCheck();
    await searchForKey(settings.table.pages(), target, keyCheck, signal);
    const refusal = keyCheck.refusal(target, 'allowOtherKeys: true');
    if (refusal) throw refusal;
  }
  const upgrade = new TableUpgrade(settings);
  await upgrade.run({ squarer: target.raise, window }, (_, replaced) =>
    notify(onProgress, replaced),
  );
  return upgrade.summary;
}

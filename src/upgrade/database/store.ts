import type { Stored } from '../../hasher/stored.js';

export interface StoredRow<Key> {
  readonly key: Key;
  readonly stored: Stored | null | undefined;
}

/** A table of hashes, which others may be reading and writing too. */
export interface RowStore<Key> {
  /** Up to `limit` rows in the order of their keys, from after `after`. None means the end. */
  read(after: Key | undefined, limit: number): Promise<readonly StoredRow<Key>[]>;
  /**
   * Stores `replacement` only if the row still holds exactly `row.stored`. Either way it then reads
   * the row again, and gives what it holds: null or undefined if it is gone.
   */
  swap(row: StoredRow<Key>, replacement: string): Promise<Stored | null | undefined>;
}

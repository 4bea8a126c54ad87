import { createHash } from 'node:crypto';
import type { SqlKey } from './dialect.js';

/** One of `count` parts of a table. Index `count` means index 0, so either numbering works. */
export interface Shard {
  readonly index: number;
  readonly count: number;
}

/** Depends on the key alone, so machines agree on it without talking, whatever rows come and go. */
export function isInShard(key: SqlKey, { index, count }: Shard): boolean {
  const digest = createHash('sha256').update(JSON.stringify(key)).digest();
  return digest.readUIntBE(0, 6) % count === index % count;
}

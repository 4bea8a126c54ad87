// Adapts a user's own store, which has no transaction to roll back. So the first string of each
// new length is written alone, and a write that does not read back whole stops the upgrade.
import { checkArray } from '../../support/arguments.js';
import { MakwaError } from '../../support/errors.js';
import type { Target } from '../target.js';
import type { HashTable, RowStore, StoredRow } from './store.js';
import { assessValue, textOfValue } from './value.js';

const PAGE_ROWS = 1000;

const fingerprintOf = (key: unknown): string =>
  JSON.stringify(key, (_, value) => (typeof value === 'bigint' ? `${value}` : value));

async function* pagesOf<Key>(store: RowStore<Key>): AsyncIterable<readonly StoredRow<Key>[]> {
  for (let after: Key | undefined; ; ) {
    const page = checkArray("read's result", await store.read(after, PAGE_ROWS));
    if (page.length === 0) return;
    const last = page.at(-1)!.key;
    if (last === undefined || fingerprintOf(last) === fingerprintOf(after)) {
      const message = 'read must return rows that have keys, starting after the key it was given';
      throw new MakwaError('INVALID_ARGUMENT', message);
    }
    yield page;
    after = last;
  }
}

export function tableOfStore<Key>(store: RowStore<Key>, target: Target): HashTable<Key> {
  const checkedSwap: RowStore<Key>['swap'] = async (row, replacement) => {
    const stored = await store.swap(row, replacement);
    const text = textOfValue(stored);
    if (text === undefined) {
      throw new MakwaError('INVALID_ARGUMENT', 'swap must return what the row holds afterwards');
    }
    if (text !== '' && text !== replacement && replacement.startsWith(text)) {
      const previous = textOfValue(row.stored)!;
      const isRestored = textOfValue(await store.swap({ ...row, stored }, previous)) === previous;
      const outcome = `The previous hash ${isRestored ? 'was' : 'could not be'} put back`;
      const message = `the store cut a hash to ${text.length} of its ${replacement.length} characters. ${outcome}; widen the field`;
      throw new MakwaError('OUT_OF_RANGE', message, { cause: { key: row.key } });
    }
    if (!['damaged', 'unknown', 'otherKey'].includes(assessValue(target, stored).outcome)) {
      return stored;
    }
    const message =
      'after a swap a row holds no hash that the hasher reads; does the store alter what it is given?';
    throw new MakwaError('MALFORMED_HASH', message, { cause: { key: row.key } });
  };

  /** The longest string that has read back whole, and the write that is trying a longer one. */
  let provenLength = 0;
  let trial: Promise<unknown> | undefined;
  return {
    pages: () => pagesOf(store),
    async swap(row, replacement) {
      while (trial && replacement.length > provenLength) await trial;
      if (replacement.length <= provenLength) return checkedSwap(row, replacement);
      const trying = checkedSwap(row, replacement).then((stored) => {
        if (textOfValue(stored) === replacement) provenLength = replacement.length;
        trial = undefined;
        return stored;
      });
      trial = trying;
      return trying;
    },
  };
}

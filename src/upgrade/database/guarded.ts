// A user's store has no transaction of ours to roll back. So a string of a new length goes alone,
// and a write that does not come back whole is undone if that is safe, and is the last.
import { MakwaError } from '../../support/errors.js';
import type { Target } from '../target.js';
import { assessValue, textOf } from './pass.js';
import type { RowStore } from './store.js';

export function guarded<Key>(store: RowStore<Key>, target: Target): RowStore<Key> {
  const swap: RowStore<Key>['swap'] = async (row, replacement) => {
    const stored = await store.swap(row, replacement);
    const text = textOf(stored);
    if (text === undefined) {
      throw new MakwaError('INVALID_ARGUMENT', 'swap must give what the row holds afterwards');
    }
    if (text !== '' && text !== replacement && replacement.startsWith(text)) {
      const old = textOf(row.stored)!;
      const isRestored = textOf(await store.swap({ ...row, stored }, old)) === old;
      const outcome = isRestored ? 'The old one was put back' : 'The old one could not be put back';
      const message = `the store cut a hash to ${text.length} of its ${replacement.length} characters. ${outcome}; widen the field`;
      throw new MakwaError('OUT_OF_RANGE', message, { cause: { key: row.key } });
    }
    if (!['damaged', 'unknown', 'otherKey'].includes(assessValue(target, stored).outcome))
      return stored;
    const message =
      'after a swap a row holds no hash that the hasher reads; does the store alter what it is given?';
    throw new MakwaError('MALFORMED_HASH', message, { cause: { key: row.key } });
  };

  /** The longest string that has come back whole, and the write that is trying a longer one. */
  let proven = 0;
  let trial: Promise<unknown> | undefined;
  return {
    read: (after, limit) => store.read(after, limit),
    async swap(row, replacement) {
      while (trial && replacement.length > proven) await trial;
      if (replacement.length <= proven) return swap(row, replacement);
      const trying = swap(row, replacement).then((stored) => {
        if (textOf(stored) === replacement) proven = replacement.length;
        trial = undefined;
        return stored;
      });
      trial = trying;
      return trying;
    },
  };
}

import { checkSound } from '../core/key.js';
import type { Squarer } from '../core/squarer.js';
import { type DelegatedSquarers, delegating } from '../remote/client/delegate.js';
import { isRelievable, Relief, type ReliefOptions } from '../remote/relief/relief.js';
import { isStartingUp } from '../runtime/workerd.js';
import { checkOptions } from '../support/arguments.js';
import { MakwaError } from '../support/errors.js';
import { assembleHasher } from './assemble.js';
import { deferred } from './deferred.js';
import type { Hasher } from './interface.js';
import { type HasherOptions, OPTIONS } from './options.js';
import { Policy } from './policy.js';
import { warmUp } from './warm-up.js';

function reliefFor({ suite, variant, keys }: Policy, options: ReliefOptions): Relief {
  if (isRelievable(suite.key, variant.workFactor)) return new Relief(options, keys);
  const message =
    'relief needs a key with a generator, as "makwa keygen" makes, and a work factor of at most 2^27';
  throw new MakwaError(suite.key.generator ? 'OUT_OF_RANGE' : 'INVALID_KEY', message);
}

/**
 * Creates the password hasher for an application. Create one and keep it, because it owns the queue
 * that limits the work. It squares on worker threads, on a helper, or in the user's browser.
 *
 * @throws `INVALID_ARGUMENT` for a missing key or an unknown option. `MALFORMED_DATA`, `INVALID_KEY`
 * or `WRONG_KEY` for a bad key. `OUT_OF_RANGE` or `WORK_FACTOR_NOT_ENCODABLE` for a bad number.
 *
 * @example
 * const hasher = createHasher({ key: process.env.MAKWA_KEY });
 * const stored = await hasher.hash('correct horse');
 * await hasher.verify('correct horse', stored); // true
 */
export function createHasher(options: HasherOptions): Hasher {
  const { key, delegate, relief } = checkOptions('options', options, OPTIONS);
  if (typeof key === 'function') return deferred(() => createHasher({ ...options, key: key()! }));
  const policy = new Policy({ ...options, key: key! });
  checkSound(policy.suite.key);
  const delegation = (local: Squarer): DelegatedSquarers =>
    delegating(delegate!, policy.keys, policy.variant.workFactor, local);
  const hasher = assembleHasher(policy, options, {
    relief: relief === undefined ? undefined : reliefFor(policy, relief),
    delegation: delegate === undefined ? undefined : delegation,
  });
  // If the warm-up fails, the first requests are only slower.
  if (isStartingUp()) warmUp(policy.suite.key, options).catch(() => {});
  return hasher;
}

// What this package's other parts need of a hasher that the application made. It is found by a
// registered symbol, since that hasher may come from another copy of the package.
import type { Password } from '../core/password.js';
import type { Squarer } from '../core/squarer.js';
import type { Suite, Variant } from '../core/suite.js';
import { MakwaError } from '../support/errors.js';
import type { Hasher } from './interface.js';
import type { OldHash } from './schemes.js';

export interface Internals {
  /** That of new hashes comes first. */
  readonly suites: readonly Suite[];
  readonly variant: Variant;
  /** For stored hashes, old ones too. */
  readonly raise: Squarer;
  /** How many calls its queue takes. */
  readonly capacity: number;
  readonly hasRelief: boolean;
  recognize(stored: string): OldHash | undefined;
  checkWrappable(old: OldHash): Promise<void>;
  /** Whether a new hash of a password that matched `stored` would lock nobody out. */
  isReplaceable(password: Password, stored: string): Promise<boolean>;
}

const INTERNALS = /* @__PURE__ */ Symbol.for('makwa.hasher.1');
type Marked = { [INTERNALS]?: () => Internals } | undefined;

export function sealed(hasher: Hasher, internals: () => Internals): Hasher {
  return Object.freeze(Object.defineProperty(hasher, INTERNALS, { value: internals }));
}

export const isHasher = (value: unknown): value is Hasher =>
  (value as Marked)?.[INTERNALS] !== undefined;

export function internalsOf(hasher: unknown): Internals {
  if (isHasher(hasher)) return (hasher as Marked)![INTERNALS]!();
  throw new MakwaError('INVALID_ARGUMENT', 'hasher must be what createHasher gave');
}

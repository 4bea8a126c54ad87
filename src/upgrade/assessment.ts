// Decides what an upgrade does with one stored value, whether it is in a file or in a table.
import { decodeStored, type Suite } from '../core/suite.js';
import { formatStored, KEY_ID_LENGTH, looksStored, type StoredHash } from '../formats/stored.js';
import { prefixOf, unwrap, type Wrapping } from '../formats/wrapped.js';
import type { OldHash } from '../hasher/schemes.js';
import { isLocked } from '../hasher/stored.js';
import { type Application, usualWriterOf } from '../legacy/applications.js';
import { spellingOf, WRAPPABLE } from '../legacy/catalog.js';
import { fieldsIn } from '../legacy/spelling.js';
import { hasCode } from '../support/errors.js';
import type { Target } from './target.js';

/** What is left as it was, and so makes the exit status 1. */
export const PROBLEMS = [
  'postHashed',
  'otherKey',
  'damaged',
  'notReplaceable',
  'unknown',
  'notWritten',
] as const;
export type Problem = (typeof PROBLEMS)[number];

interface Facts {
  /** `makwa`, or the other function's format. */
  readonly kind?: string | undefined;
  /** Set only for a Makwa hash under one of the target's keys. */
  readonly workFactor?: number;
  /** The `from` that such a hash usually needs, if the target has none. */
  readonly neededFrom?: Application | undefined;
  /** Set for a Makwa hash under another key. */
  readonly otherKeyId?: string;
  /** Set if it is another function's whole hash, and not among those to wrap. */
  readonly isUnwanted?: boolean;
}

/** A hash to replace, at the cost of `squarings`, by one of `length` characters. */
export type Weak = Facts & { readonly squarings: number; readonly length: number } & (
    | { readonly outcome: 'wrapped'; readonly old: OldHash }
    | {
        readonly outcome: 'upgraded';
        readonly prefix: string;
        readonly hash: StoredHash;
        readonly suite: Suite;
      }
  );

export type Assessment =
  | Weak
  | (Facts & { readonly outcome: Problem | 'alreadyStrong' | 'notWrapped' | 'locked' | 'empty' });

export const isWeak = (assessment: Assessment): assessment is Weak => 'squarings' in assessment;

const neededFromOf = ({ hasFrom }: Target, hash: Wrapping | undefined): Application | undefined =>
  hash && !hasFrom ? usualWriterOf(hash) : undefined;

function assessMakwa(target: Target, stored: string): Assessment {
  const { suites, variant } = target;
  const { prefix, inner, wrapping } = unwrap(stored);
  const [hash, suite] = decodeStored(suites, inner);
  const facts = {
    kind: prefix ? 'makwa, wrapped' : 'makwa',
    workFactor: hash.workFactor,
    neededFrom: neededFromOf(target, wrapping),
  };
  const squarings = variant.workFactor - hash.workFactor;
  if (squarings <= 0) return { ...facts, outcome: 'alreadyStrong' };
  if (hash.postHashLength > 0) return { ...facts, outcome: 'postHashed' };
  return { ...facts, outcome: 'upgraded', squarings, length: stored.length, prefix, hash, suite };
}

function lengthOfNew({ suites: [suite], variant }: Target): number {
  const output = new Uint8Array(variant.postHashLength || suite!.key.modulus.length);
  return formatStored(suite!.id, { ...variant, salt: new Uint8Array(16), output }).length;
}

function assessLegacy(target: Target, stored: string): Assessment {
  const spelling = spellingOf(stored);
  const isAsked = (kind: string | undefined): boolean => target.kinds?.includes(kind!) ?? true;
  const kind = spelling?.kind;
  const old = isAsked(kind) && target.recognize(stored);
  if (old) {
    const length = prefixOf(old).length + lengthOfNew(target);
    return {
      outcome: 'wrapped',
      kind: kind ?? old.scheme,
      squarings: target.variant.workFactor,
      length,
      old,
      neededFrom: neededFromOf(target, old),
    };
  }
  if (!spelling) return { outcome: 'unknown' };

  const isAskedByName = target.kinds?.includes(spelling.kind) ?? false;
  if (isAskedByName || !fieldsIn(spelling, stored)) {
    return { outcome: 'damaged', kind };
  }
  // Whoever asks for bcrypt expects to be rid of everything that looks like it.
  if (!target.kinds?.includes(spelling.resembles!))
    return { outcome: 'notWrapped', kind, isUnwanted: true };
  return {
    outcome: WRAPPABLE.includes(spelling) ? 'notReplaceable' : 'damaged',
    kind,
    isUnwanted: true,
  };
}

export function assess(target: Target, stored: string): Assessment {
  if (stored === '') return { outcome: 'empty' };
  if (isLocked(stored)) return { outcome: 'locked' };
  try {
    return (looksStored(stored) ? assessMakwa : assessLegacy)(target, stored);
  } catch (error) {
    if (hasCode(error, 'WRONG_KEY')) {
      return { outcome: 'otherKey', otherKeyId: unwrap(stored).inner.slice(0, KEY_ID_LENGTH) };
    }
    const isOwnFault = hasCode(
      error,
      'MALFORMED_HASH',
      'WORK_FACTOR_TOO_HIGH',
      'OUT_OF_RANGE',
      'UNSUPPORTED_VARIANT',
    );
    if (isOwnFault) return { outcome: 'damaged' };
    throw error;
  }
}

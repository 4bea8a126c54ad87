// What becomes of one stored value, in a file or in a table alike.
import type { Squarer } from '../core/squarer.js';
import { decodeStored, type Suite, type Variant } from '../core/suite.js';
import { formatStored, looksStored, type StoredHash } from '../formats/stored.js';
import { prefixOf, unwrap } from '../formats/wrapped.js';
import { type OldHash, Schemes } from '../hasher/schemes.js';
import { raiseStored, wrapOld } from '../hasher/steps.js';
import { isLocked } from '../hasher/stored.js';
import { schemesForWrapping, spellingOf, WRAPPABLE } from '../legacy/catalog.js';
import { fieldsIn } from '../legacy/spelling.js';
import { hasCode } from '../support/errors.js';

/** What every hash is to become. */
export interface Target {
  /** Other functions' hashes are wrapped under the first. */
  readonly suites: readonly Suite[];
  readonly variant: Variant;
  /** The kinds to wrap. Undefined for whatever `recognize` takes. */
  readonly kinds?: readonly string[];
  recognize(stored: string): OldHash | undefined;
  checkWrappable?(old: OldHash): Promise<void>;
}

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
  readonly workFactor?: number;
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

export type Verdict =
  | Weak
  | (Facts & { readonly outcome: Problem | 'alreadyStrong' | 'notWrapped' | 'locked' | 'empty' });

export const isWeak = (verdict: Verdict): verdict is Weak => 'squarings' in verdict;

/** For the command line's `--key`, `--work-factor` and `--wrap`. */
export function targetOf(
  suites: readonly Suite[],
  workFactor: number,
  kinds: readonly string[],
): Target {
  const schemes = new Schemes(schemesForWrapping());
  return {
    suites,
    variant: { preHash: true, postHashLength: 0, workFactor },
    kinds,
    recognize: (stored) => schemes.recognize(stored),
  };
}

function judgeOwn({ suites, variant }: Target, stored: string): Verdict {
  const { prefix, inner } = unwrap(stored);
  const [hash, suite] = decodeStored(suites, inner);
  const facts = { kind: prefix ? 'makwa, wrapped' : 'makwa', workFactor: hash.workFactor };
  const squarings = variant.workFactor - hash.workFactor;
  if (squarings <= 0) return { ...facts, outcome: 'alreadyStrong' };
  if (hash.postHashLength > 0) return { ...facts, outcome: 'postHashed' };
  return { ...facts, outcome: 'upgraded', squarings, length: stored.length, prefix, hash, suite };
}

function lengthOfNew({ suites: [suite], variant }: Target): number {
  const output = new Uint8Array(variant.postHashLength || suite!.key.modulus.length);
  return formatStored(suite!.id, { ...variant, salt: new Uint8Array(16), output }).length;
}

function judgeForeign(target: Target, stored: string): Verdict {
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

export function judge(target: Target, stored: string): Verdict {
  if (stored === '') return { outcome: 'empty' };
  if (isLocked(stored)) return { outcome: 'locked' };
  try {
    return (looksStored(stored) ? judgeOwn : judgeForeign)(target, stored);
  } catch (error) {
    if (hasCode(error, 'WRONG_KEY')) return { outcome: 'otherKey' };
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

export async function replacementOf(
  { suites, variant, checkWrappable }: Target,
  weak: Weak,
  raise: Squarer,
  signal?: AbortSignal,
): Promise<string> {
  if (weak.outcome === 'wrapped') {
    await checkWrappable?.(weak.old);
    return wrapOld({ raise, suite: suites[0]!, signal }, weak.old, variant);
  }
  const { prefix, hash, suite } = weak;
  return prefix + (await raiseStored({ raise, suite, signal }, hash, variant.workFactor));
}

// Computes the string that replaces a weak hash.
import type { Squarer } from '../core/squarer.js';
import { strengthenStored, wrapLegacy } from '../hasher/steps.js';
import type { Weak } from './assessment.js';
import type { Target } from './target.js';

export async function replacementOf(
  { suites, variant, checkWrappable }: Target,
  weak: Weak,
  squarer: Squarer,
  signal?: AbortSignal,
): Promise<string> {
  if (weak.outcome === 'wrapped') {
    await checkWrappable?.(weak.legacyHash);
    return wrapLegacy({ squarer, suite: suites[0]!, signal }, weak.legacyHash, variant);
  }
  const { prefix, hash, suite } = weak;
  return prefix + (await strengthenStored({ squarer, suite, signal }, hash, variant.workFactor));
}

/** A string of the replacement's form and length, made without squaring. It must never be stored. */
export function exampleReplacement(target: Target, weak: Weak): Promise<string> {
  return replacementOf(target, weak, async ({ value }) => value.slice());
}

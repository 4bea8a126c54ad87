// Hashing, wrapping and strengthening, each around a squarer that may be a local thread or a
// helper.

import { createSalt, finish, pad, type Recipe } from '../core/hashing.js';
import type { Password } from '../core/password.js';
import type { Squarer } from '../core/squarer.js';
import { checkChangeable, encodeStored, type Suite, type Variant } from '../core/suite.js';
import type { MakwaOutput } from '../formats/stored.js';
import { prefixOf } from '../formats/wrapped.js';
import type { Executor } from '../pool/executor.js';
import { equalBytes } from '../support/bytes.js';
import type { LegacyHash } from './schemes.js';

/** What one call needs: who squares, under which key, and the signal that aborts it. */
export interface Context {
  readonly squarer: Squarer;
  readonly suite: Suite;
  readonly signal: AbortSignal | undefined;
}

export function locally(executor: Executor): Squarer {
  const squarer: Squarer = ({ key, value, count, signal }) =>
    executor.run({ key, value, count }, signal);
  squarer.checkRoom = () => executor.checkRoom();
  return squarer;
}

/** `recipe` has an output when it comes from a stored string that is to be verified. */
export async function compute(
  { squarer, suite, signal }: Context,
  input: Password,
  recipe: Recipe & { output?: Uint8Array },
): Promise<Uint8Array> {
  const { output, workFactor } = recipe;
  const isExpected =
    output && ((y: Uint8Array) => equalBytes(finish(suite, y.slice(), recipe), output));
  squarer.checkRoom?.();
  const x = pad(suite, input, recipe);
  try {
    const job = {
      key: suite.key,
      value: x,
      count: workFactor + 1,
      isSquare: false,
      signal,
      isExpected,
    };
    return finish(suite, await squarer(job), recipe);
  } finally {
    x.fill(0);
  }
}

export async function hashWithNewSalt(
  context: Context,
  input: Password,
  variant: Variant,
): Promise<string> {
  const recipe = { ...variant, salt: createSalt() };
  return encodeStored(context.suite, { ...recipe, output: await compute(context, input, recipe) });
}

/** A wrapped hash is always pre-hashed, because a legacy hash may be too long to pad directly. */
export async function wrapLegacy(
  context: Context,
  legacyHash: LegacyHash,
  variant: Variant,
): Promise<string> {
  return (
    prefixOf(legacyHash) +
    (await hashWithNewSalt(context, legacyHash.text, { ...variant, preHash: true }))
  );
}

/** Returns the same hash at `workFactor`, or unchanged if it is already that strong. */
export async function strengthenStored(
  { squarer, suite, signal }: Context,
  hash: MakwaOutput,
  workFactor: number,
): Promise<string> {
  if (hash.workFactor >= workFactor) return encodeStored(suite, hash);
  checkChangeable(hash);
  const count = workFactor - hash.workFactor;
  const output = await squarer({
    key: suite.key,
    value: hash.output,
    count,
    isSquare: true,
    signal,
  });
  return encodeStored(suite, { ...hash, workFactor, output });
}

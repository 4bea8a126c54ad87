import { type DelegateOptions, delegating, type Squarer } from '../client/delegate.js';
import { createSalt, finish, pad, type Recipe } from '../core/hashing.js';
import { checkSound, type KeyInput } from '../core/key.js';
import type { Password } from '../core/password.js';
import { checkChangeable, encodeStored, type Suite } from '../core/suite.js';
import { checkNotSwapped, MAX_FIELD_LENGTH } from '../formats/stored.js';
import { Executor, type ExecutorOptions } from '../pool/executor.js';
import { checkSignal, signalOf, unlessAborted } from '../support/abort.js';
import {
  checkBoolean,
  checkBytes,
  checkCallback,
  checkInteger,
  checkOptions,
} from '../support/arguments.js';
import { equalBytes } from '../support/bytes.js';
import { hasCode } from '../support/errors.js';
import { Lifetime } from '../support/lifetime.js';
import { deferred } from './deferred.js';
import type { Hasher } from './interface.js';
import { Policy, type PolicyOptions } from './policy.js';
import { storedText } from './stored.js';

export interface HasherOptions extends Omit<PolicyOptions, 'key'>, ExecutorOptions {
  /**
   * The key of new hashes. The public key is enough, and is the safer one to deploy. A function is
   * called at the hasher's first use, for builds that run the code before the key is set.
   */
  key: KeyInput | (() => KeyInput | undefined);
  /**
   * Verifies strings that are not Makwa's. It gets the password as it was given, not normalised.
   */
  legacy?(password: Password, stored: string): Promise<boolean> | boolean;
  /** Has a helper do the squaring of `hash`, `verify` and `deriveKey`. */
  delegate?: DelegateOptions | undefined;
}

const OPTIONS = [
  ...(['key', 'keyId', 'previousKeys', 'workFactor', 'hash', 'preHash', 'postHashLength'] as const),
  ...(['maxWorkFactor', 'normalize', 'threads', 'maxQueue', 'legacy', 'delegate'] as const),
];
const QUEUE_PER_THREAD = 1024;

/**
 * The password hasher for applications. Its work runs on threads, in slices, or on a helper.
 *
 * @example
 * const hasher = createHasher({ key: process.env.MAKWA_KEY });
 * const stored = await hasher.hash(password);
 * const ok = await hasher.verify(attempt, user?.passwordHash);
 */
export function createHasher(options: HasherOptions): Hasher {
  const { key } = checkOptions('options', options, OPTIONS);
  if (typeof key === 'function') return deferred(() => createHasher({ ...options, key: key()! }));
  const policy = new Policy({ ...options, key: key! });
  checkSound(policy.suite.key);
  return hasherFor(policy, options);
}

/** @internal */
export function hasherFor(
  policy: Policy,
  options: Omit<HasherOptions, keyof PolicyOptions>,
): Hasher {
  const { legacy, delegate, ...rest } = options;
  checkCallback('legacy', legacy);
  const executor = new Executor(rest, QUEUE_PER_THREAD);
  const lifetime = new Lifetime('hasher');
  const local: Squarer = (key, value, w, signal) =>
    executor.run({ key, value, count: w + 1 }, signal);
  const square = delegate === undefined ? local : delegating(delegate, policy.keys, local);
  const newRecipe = (): Recipe => ({ ...policy.variant, salt: createSalt() });

  async function compute(
    suite: Suite,
    password: Password,
    recipe: Recipe,
    signal: AbortSignal | undefined,
  ): Promise<Uint8Array> {
    if (square === local) executor.checkRoom();
    const x = pad(suite, policy.normalized(password), recipe);
    try {
      return finish(suite, await square(suite.key, x, recipe.workFactor, signal), recipe);
    } finally {
      x.fill(0);
    }
  }

  /**
   * Does the work even for a password that cannot be hashed, so that time does not show why it
   * fails.
   */
  async function matches(
    suite: Suite,
    password: Password,
    recipe: Recipe & { output?: Uint8Array },
    signal: AbortSignal | undefined,
  ): Promise<boolean> {
    try {
      const output = await compute(suite, password, recipe, signal);
      return recipe.output !== undefined && equalBytes(output, recipe.output);
    } catch (error) {
      if (!hasCode(error, 'PASSWORD_TOO_LONG', 'INVALID_PASSWORD')) throw error;
      await compute(suite, '', recipe, signal);
      return false;
    }
  }

  return Object.freeze<Hasher>({
    hash: (password, callOptions) =>
      lifetime.track(async () => {
        policy.checkSize(password);
        const recipe = newRecipe();
        const output = await compute(policy.suite, password, recipe, signalOf(callOptions));
        return encodeStored(policy.suite, { ...recipe, output });
      }),

    verify: (password, stored, callOptions) =>
      lifetime.track(async () => {
        const signal = signalOf(callOptions);
        policy.checkSize(password);
        if (stored === null || stored === undefined) {
          return matches(policy.suite, password, newRecipe(), signal);
        }
        const text = storedText(stored);
        const isBlank = text.trim() === '';
        if (isBlank) await matches(policy.suite, password, newRecipe(), signal);
        if (legacy && policy.isForeign(text)) {
          const verdict = await unlessAborted(Promise.resolve(legacy(password, text)), signal);
          return checkBoolean("legacy's result", verdict);
        }
        if (isBlank) return false;
        checkNotSwapped(password, text);
        const [hash, suite] = policy.decodeAffordable(text);
        return matches(suite, password, hash, signal);
      }),

    needsRehash: (stored) => policy.needsRehash(storedText(stored)),

    strengthen: (stored, callOptions) =>
      lifetime.track(async () => {
        const signal = signalOf(callOptions);
        const [hash, suite] = policy.decodeAffordable(storedText(stored));
        const { workFactor } = policy.variant;
        if (hash.workFactor >= workFactor) return encodeStored(suite, hash);
        checkChangeable(hash);
        const task = { key: suite.key, value: hash.output, count: workFactor - hash.workFactor };
        return encodeStored(suite, {
          ...hash,
          workFactor,
          output: await executor.run(task, signal),
        });
      }),

    deriveKey: (password, salt, deriveOptions) =>
      lifetime.track(async () => {
        const { length = 32, signal } = checkOptions('options', deriveOptions, [
          'length',
          'signal',
        ]);
        policy.checkSize(password);
        const postHashLength = checkInteger('length', length, 1, MAX_FIELD_LENGTH);
        const recipe = { ...policy.variant, salt: checkBytes('salt', salt), postHashLength };
        return compute(policy.suite, password, recipe, checkSignal(signal));
      }),

    status: () => lifetime.track(() => executor.status(policy.suite.key)),

    close: () => lifetime.close().then(() => executor.close()),
  });
}

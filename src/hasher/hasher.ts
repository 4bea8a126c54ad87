import { type DelegateOptions, delegating } from '../client/delegate.js';
import type { Draw } from '../client/key-masks.js';
import { checkSound, type KeyInput } from '../core/key.js';
import { type Password, withCopy } from '../core/password.js';
import { suitesOf } from '../core/suite.js';
import { encodePublicKey, USUAL_GENERATOR } from '../formats/keys.js';
import { MAX_FIELD_LENGTH } from '../formats/stored.js';
import { unwrap } from '../formats/wrapped.js';
import type { Scheme } from '../legacy/scheme.js';
import { Executor, type ExecutorOptions } from '../pool/executor.js';
import { Lifetime } from '../runtime/lifetime.js';
import { isStartingUp } from '../runtime/workerd.js';
import { checkSignal, signalOf } from '../support/abort.js';
import { checkBytes, checkCallback, checkInteger, checkOptions } from '../support/arguments.js';
import { MakwaError } from '../support/errors.js';
import { deferred } from './deferred.js';
import type { Hasher } from './interface.js';
import { sealed } from './internals.js';
import { Policy, type PolicyOptions } from './policy.js';
import { Schemes } from './schemes.js';
import { type Context, compute, hashAnew, locally, raiseStored, wrapOld } from './steps.js';
import { accountText, isLocked, storedText } from './stored.js';
import { updated } from './update.js';
import { verify } from './verify.js';
import { warmUp } from './warm-up.js';

export interface HasherOptions extends Omit<PolicyOptions, 'key'>, ExecutorOptions {
  /**
   * The key of new hashes. The public key is enough, and is the safer one to deploy. A function is
   * called at the hasher's first use, for builds that run the code before the key is set.
   */
  key: KeyInput | (() => KeyInput | undefined);
  /** Other functions' hashes that it verifies and wraps. See `makwa/legacy`. */
  schemes?: readonly Scheme[] | undefined;
  /** Verifies the other strings that are not Makwa's. It gets the password as it was given. */
  legacy?(password: Password, stored: string): Promise<boolean> | boolean;
  /** Has a helper do the squaring of `hash`, `verify`, `wrap` and `deriveKey`. */
  delegate?: DelegateOptions | undefined;
}

const OPTIONS = [
  'key',
  'keyId',
  'previousKeys',
  'workFactor',
  'hash',
  'preHash',
  'postHashLength',
  'maxWorkFactor',
  'normalize',
  'threads',
  'maxQueue',
  'legacy',
  'delegate',
  'schemes',
] as const;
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
  const hasher = hasherFor(policy, options);
  if (options.delegate && isStartingUp()) {
    // A key without a generator is lent one, since it matters only that the same code runs.
    const { key: own } = policy.suite;
    const twin = own.generator
      ? policy
      : new Policy({ key: encodePublicKey({ ...own, generator: USUAL_GENERATOR }) });
    // A failed rehearsal costs only time.
    warmUp(twin.suite, (delegate, draw) => hasherFor(twin, { delegate }, draw)).catch(() => {});
  }
  return hasher;
}

/** @internal */
export function hasherFor(
  policy: Policy,
  options: Omit<HasherOptions, keyof PolicyOptions>,
  draw?: Draw,
): Hasher {
  const { delegate } = options;
  const legacy = checkCallback('legacy', options.legacy);
  const schemes = new Schemes(options.schemes);
  const executor = new Executor(options, QUEUE_PER_THREAD);
  const lifetime = new Lifetime('hasher');
  const { suite, variant, keys } = policy;
  const local = locally(executor);
  const { forPasswords, forStored } =
    delegate === undefined
      ? { forPasswords: local, forStored: local }
      : delegating(delegate, keys, variant.workFactor, local, draw);

  const verifier = { policy, schemes, executor, legacy };
  const contextOf = (signal?: AbortSignal): Context => ({ raise: forPasswords, suite, signal });

  const forOld = delegate?.strengthen ? forStored : forPasswords;

  const methods: Hasher = {
    hash: (password, callOptions) =>
      lifetime.track(async () => {
        policy.checkSize(password);
        return hashAnew(contextOf(signalOf(callOptions)), policy.normalized(password), variant);
      }),

    verify: (password, stored, callOptions) =>
      lifetime.track(async () => {
        const context = contextOf(signalOf(callOptions));
        policy.checkSize(password);
        return (await verify(verifier, context, password, accountText(stored))).matches;
      }),

    verifyAndUpdate: (given, stored, callOptions) =>
      lifetime.track(async () => {
        const context = contextOf(signalOf(callOptions));
        policy.checkSize(given);
        const text = accountText(stored);
        return withCopy(given, async (password) => {
          const { matches, old } = await verify(verifier, context, password, text);
          const better =
            matches && (await updated(verifier, context, { password, stored: text!, old }));
          return better ? { matches, updated: better } : { matches };
        });
      }),

    needsRehash: (stored) => policy.needsRehash(storedText(stored)),

    strengthen: (stored, callOptions) =>
      lifetime.track(async () => {
        const signal = signalOf(callOptions);
        const text = storedText(stored);
        if (isLocked(text)) return text;
        const { prefix, inner } = unwrap(text);
        const [hash, itsSuite] = policy.decodeAffordable(inner);
        const context = { raise: forStored, suite: itsSuite, signal };
        return prefix + (await raiseStored(context, hash, variant.workFactor));
      }),

    wrap: (stored, callOptions) =>
      lifetime.track(async () => {
        const signal = signalOf(callOptions);
        const text = storedText(stored);
        if (isLocked(text) || !policy.isForeign(text)) {
          policy.needsRehash(text); // It throws if the string is damaged.
          return text;
        }
        const old = schemes.recognize(text);
        if (!old) throw new MakwaError('MALFORMED_HASH', 'none of the schemes takes this hash');
        await schemes.checkWrappable(old);
        return wrapOld({ raise: forOld, suite, signal }, old, variant);
      }),

    deriveKey: (password, salt, deriveOptions) =>
      lifetime.track(async () => {
        const { length = 32, signal } = checkOptions('options', deriveOptions, [
          'length',
          'signal',
        ]);
        policy.checkSize(password);
        const postHashLength = checkInteger('length', length, 1, MAX_FIELD_LENGTH);
        const recipe = { ...variant, salt: checkBytes('salt', salt), postHashLength };
        return compute(contextOf(checkSignal(signal)), policy.normalized(password), recipe);
      }),

    status: () => lifetime.track(() => executor.status(suite.key)),

    close: () => lifetime.close().then(() => executor.close()),
  };
  return sealed(methods, () => ({
    suites: [suite, ...keys.flatMap(suitesOf)],
    variant,
    raise: (job) => lifetime.track(() => (job.isSquare ? forStored : forOld)(job)),
    capacity: executor.capacity,
    recognize: (stored) => (policy.isForeign(stored) ? schemes.recognize(stored) : undefined),
    checkWrappable: (old) => schemes.checkWrappable(old),
  }));
}

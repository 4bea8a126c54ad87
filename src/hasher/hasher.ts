import { checkSound, type KeyInput } from '../core/key.js';
import { type Password, withCopy } from '../core/password.js';
import { suitesOf } from '../core/suite.js';
import { MAX_FIELD_LENGTH, malformed } from '../formats/stored.js';
import { unwrap } from '../formats/wrapped.js';
import { FROM, type Scheme } from '../legacy/scheme.js';
import { Executor, type ExecutorOptions } from '../pool/executor.js';
import { type DelegateOptions, delegating } from '../remote/client/delegate.js';
import type { Draw } from '../remote/client/key-masks.js';
import { isRelievable, Relief, type ReliefOptions } from '../remote/relief/relief.js';
import { Lifetime } from '../runtime/lifetime.js';
import { isStartingUp } from '../runtime/workerd.js';
import { checkSignal, signalOf } from '../support/abort.js';
import { checkBytes, checkCallback, checkInteger, checkOptions } from '../support/arguments.js';
import { MakwaError } from '../support/errors.js';
import { deferred } from './deferred.js';
import type { AnswerOptions, Hasher } from './interface.js';
import {
  type LegacyMemo,
  type SignInInternals,
  type SignInSteps,
  sealed,
  type UpgradeInternals,
} from './internals.js';
import { Policy, type PolicyOptions } from './policy.js';
import { challengeToHash, hashByAnswer } from './relieved.js';
import { Schemes } from './schemes.js';
import { signInSteps } from './sign-in-steps.js';
import { type Context, compute, hashAnew, locally, raiseStored, wrapOld } from './steps.js';
import { accountText, isLocked, storedText } from './stored.js';
import { warmUp } from './warm-up.js';

export interface HasherOptions extends Omit<PolicyOptions, 'key'>, ExecutorOptions {
  /**
   * The key of new hashes. The public key is enough, and is the safer one to deploy. A function is
   * called at the hasher's first use, for builds that run the code before the key is set.
   */
  key: KeyInput | undefined | (() => KeyInput | undefined);
  /** Other functions' hashes that it verifies and wraps. See `makwa/legacy`. */
  schemes?: readonly Scheme[] | undefined;
  /** Verifies the other strings that are not Makwa's. It gets the password as it was given. */
  legacy?(password: Password, stored: string): Promise<boolean> | boolean;
  /** Has a helper do the squaring of `hash`, `verify`, `wrap` and `deriveKey`. */
  delegate?: DelegateOptions | undefined;
  /** Lets the user's browser do it, by a challenge and its answer. See `makwa/solver`. */
  relief?: ReliefOptions | undefined;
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
  'relief',
] as const;
const QUEUE_PER_THREAD = 1024;

/**
 * The password hasher for applications. Its work runs on threads, on a helper, or in the user's
 * browser.
 *
 * @example
 * const hasher = createHasher({ key: process.env.MAKWA_KEY });
 * const stored = await hasher.hash(password);
 * const { matches, updated } = await hasher.verifyAndUpdate(attempt, user?.passwordHash);
 */
export function createHasher(options: HasherOptions): Hasher {
  const { key } = checkOptions('options', options, OPTIONS);
  if (typeof key === 'function') return deferred(() => createHasher({ ...options, key: key()! }));
  const policy = new Policy({ ...options, key: key! });
  checkSound(policy.suite.key);
  const hasher = hasherFor(policy, options);
  // A failed rehearsal costs only time.
  if (isStartingUp()) warmUp(policy.suite.key, options, hasherFor).catch(() => {});
  return hasher;
}

function reliefFor({ suite, variant, keys }: Policy, options: ReliefOptions, draw?: Draw): Relief {
  if (isRelievable(suite.key, variant.workFactor)) return new Relief(options, keys, draw);
  const message =
    'relief needs a key with a generator, as "makwa keygen" makes, and a work factor of at most 2^27';
  throw new MakwaError(suite.key.generator ? 'OUT_OF_RANGE' : 'INVALID_KEY', message);
}

/** @internal */
export function hasherFor(
  policy: Policy,
  options: Omit<HasherOptions, keyof PolicyOptions>,
  draw?: Draw,
): Hasher {
  const { delegate } = options;
  const { suite, variant, keys } = policy;
  const legacy = checkCallback('legacy', options.legacy);
  const schemes = new Schemes(options.schemes);
  const executor = new Executor(options, QUEUE_PER_THREAD);
  const lifetime = new Lifetime('hasher');
  const local = locally(executor);
  const { forPasswords, forStored } =
    delegate === undefined
      ? { forPasswords: local, forStored: local }
      : delegating(delegate, keys, variant.workFactor, local, draw);
  const forOld = delegate?.strengthen ? forStored : forPasswords;
  const ownRelief =
    options.relief === undefined ? undefined : reliefFor(policy, options.relief, draw);

  function relief(): Relief {
    if (ownRelief) return ownRelief;
    throw new MakwaError(
      'INVALID_ARGUMENT',
      'challenges and answers need the option relief: { secret }',
    );
  }

  function begin(
    password: Password,
    callOptions: AnswerOptions | undefined,
  ): { context: Context; answer: unknown } {
    const { signal, answer } = checkOptions('options', callOptions, ['signal', 'answer']);
    const context = { raise: forPasswords, suite, signal: checkSignal(signal) };
    policy.checkSize(password);
    return { context, answer };
  }

  function stepsFor(signal: AbortSignal | undefined, memo: LegacyMemo = {}): SignInSteps {
    const verifier = { policy, schemes, executor, legacy, memo };
    return signInSteps(verifier, { raise: forPasswords, suite, signal }, relief);
  }

  const methods: Hasher = {
    hash: (password, callOptions) =>
      lifetime.track(async () => {
        const { context, answer } = begin(password, callOptions);
        if (answer !== undefined) return hashByAnswer(relief(), policy, password, answer);
        return hashAnew(context, policy.normalized(password), variant);
      }),

    verify: (password, stored, callOptions) =>
      lifetime.track(async () => {
        const { context, answer } = begin(password, callOptions);
        return stepsFor(context.signal).verify(password, stored, answer);
      }),

    verifyAndUpdate: (given, stored, callOptions) =>
      lifetime.track(async () => {
        const { context, answer } = begin(given, callOptions);
        const steps = stepsFor(context.signal);
        const text = accountText(stored);
        return withCopy(given, async (password) => {
          const matches = await steps.verify(password, text, answer);
          const updated = matches && (await steps.updated(password, text!, password));
          return updated ? { matches, updated } : { matches };
        });
      }),

    challengeToHash: (password, callOptions) =>
      lifetime.track(async () => {
        signalOf(callOptions);
        policy.checkSize(password);
        return challengeToHash(relief(), policy, password);
      }),

    challengeToVerify: (password, stored, callOptions) =>
      lifetime.track(async () => stepsFor(signalOf(callOptions)).challenge(password, stored)),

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
        if (!old) throw malformed(text, 'is in a format that none of the schemes takes');
        await schemes.checkWrappable(old);
        return wrapOld({ raise: forOld, suite, signal }, old, variant);
      }),

    deriveKey: (password, salt, deriveOptions) =>
      lifetime.track(async () => {
        const { length = 32, signal } = checkOptions('options', deriveOptions, [
          'length',
          'signal',
        ]);
        const postHashLength = checkInteger('length', length, 1, MAX_FIELD_LENGTH);
        const recipe = { ...variant, salt: checkBytes('salt', salt), postHashLength };
        return compute(begin(password, { signal }).context, policy.normalized(password), recipe);
      }),

    status: () => lifetime.track(() => executor.status(suite.key)),

    close: () => lifetime.close().then(() => executor.close()),
  };
  const forUpgrades = (): UpgradeInternals => ({
    suites: [suite, ...keys.flatMap(suitesOf)],
    variant,
    raise: (job) => lifetime.track(() => (job.isSquare ? forStored : forOld)(job)),
    capacity: executor.capacity,
    hasFrom: options.schemes?.some((scheme) => FROM in scheme),
    recognize: (stored) => (policy.isForeign(stored) ? schemes.recognize(stored) : undefined),
    checkWrappable: (old) => schemes.checkWrappable(old),
  });
  const forSignIns = (): SignInInternals => ({
    reliefLifetimeMs: ownRelief?.lifetimeMs,
    steps(memo) {
      lifetime.checkOpen();
      return stepsFor(undefined, memo);
    },
  });
  return sealed(methods, forUpgrades, forSignIns);
}

import { Lifetime } from '../runtime/lifetime.js';
import type { Hasher } from './interface.js';
import { sealed, signInInternalsOf, upgradeInternalsOf } from './internals.js';

/**
 * Returns a hasher that calls `create` at its first use. If that throws, the next use tries again.
 */
export function deferred(create: () => Hasher): Hasher {
  const lifetime = new Lifetime('hasher');
  let made: Hasher | undefined;
  function hasher(): Hasher {
    if (!made) lifetime.checkOpen();
    made ??= create();
    return made;
  }
  const methods: Hasher = {
    hash: async (...args) => hasher().hash(...args),
    verify: async (...args) => hasher().verify(...args),
    verifyAndUpdate: async (...args) => hasher().verifyAndUpdate(...args),
    challengeToHash: async (...args) => hasher().challengeToHash(...args),
    challengeToVerify: async (...args) => hasher().challengeToVerify(...args),
    needsRehash: (stored) => hasher().needsRehash(stored),
    strengthen: async (...args) => hasher().strengthen(...args),
    wrap: async (...args) => hasher().wrap(...args),
    deriveKey: async (...args) => hasher().deriveKey(...args),
    status: async () => hasher().status(),
    close: () => (made ?? lifetime).close(),
  };
  return sealed(
    methods,
    () => upgradeInternalsOf(hasher()),
    () => signInInternalsOf(hasher()),
  );
}

// An edge runtime's start-up has a budget of its own. Logins are rehearsed in it, on throwaway
// hashers, so that no request pays for building tables or for compiling code.
import type { DelegateOptions } from '../client/delegate.js';
import type { Draw } from '../client/key-masks.js';
import { fixedBytes, REHEARSED_WORK_FACTOR, rehearsedHelper } from '../client/rehearsal.js';
import { encodeStored, type Suite } from '../core/suite.js';
import { combOfGenerator } from '../delegation/generator.js';
import type { Hasher } from './interface.js';

/** At 2048 bits, for about a fifth of a second. */
const LOGINS = 64;
const LOGINS_FOR_EACH_HASHER = 8;

let hasRehearsed = false;

export async function warmUp(
  suite: Suite,
  create: (delegate: DelegateOptions, draw: Draw) => Hasher,
): Promise<void> {
  combOfGenerator(suite.key);
  // Compiled code serves every hasher, and the budget would not allow for many rehearsals.
  if (hasRehearsed) return;
  hasRehearsed = true;
  const { bits, length } = suite.key.modulus;
  const variant = { preHash: true, postHashLength: 0, workFactor: REHEARSED_WORK_FACTOR };
  const stored = encodeStored(suite, {
    ...variant,
    salt: fixedBytes(16),
    output: fixedBytes(length),
  });
  const send = rehearsedHelper();
  let hasher: Hasher;
  for (let i = 0; i + 1 <= LOGINS * (2048 / bits) ** 2; i++) {
    if (i % LOGINS_FOR_EACH_HASHER === 0) hasher = create({ send, retries: 0 }, fixedBytes);
    await hasher!.verify('rehearsal', stored);
  }
}

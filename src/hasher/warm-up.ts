// An edge runtime's start-up has a budget of its own. Logins are rehearsed in it, on throwaway
// hashers, so that no request pays for building tables or for compiling code.

import type { Key } from '../core/key.js';
import { encodeStored } from '../core/suite.js';
import { combOfGenerator } from '../delegation/generator.js';
import { encodeRequest } from '../formats/delegation.js';
import { encodePublicKey, USUAL_GENERATOR } from '../formats/keys.js';
import { CHALLENGE_MARK, decodeMessage, encodeMessage, tasksOf } from '../formats/relief.js';
import { fixedBytes, REHEARSED_WORK_FACTOR, rehearsedProver } from '../remote/client/rehearsal.js';
import type { HasherOptions, hasherFor } from './hasher.js';
import type { Hasher } from './interface.js';
import { Policy } from './policy.js';

/** At 2048 bits, for about a fifth of a second. */
const LOGINS = 64;
const LOGINS_FOR_EACH_HASHER = 8;

/** Compiled code serves every hasher, and the budget would not allow for many rehearsals. */
const rehearsed = new Set<string>();

export async function warmUp(
  key: Key,
  options: HasherOptions,
  create: typeof hasherFor,
): Promise<void> {
  const ways = (['relief', 'delegate'] as const).filter((way) => options[way]);
  if (ways.length > 0 && key.generator) combOfGenerator(key);
  const due = ways.filter((way) => !rehearsed.has(way));
  if (due.length === 0) return;
  // The second way shares most of its code with the first.
  const logins = (LOGINS / (rehearsed.size > 0 ? 4 : due.length)) * (2048 / key.modulus.bits) ** 2;
  for (const way of due) rehearsed.add(way);

  // A key without a generator is lent one, since it matters only that the same code runs.
  const twin = encodePublicKey({ ...key, generator: key.generator ?? USUAL_GENERATOR });
  const policy = new Policy({ key: twin, workFactor: REHEARSED_WORK_FACTOR });
  const fields = { salt: fixedBytes(16), output: fixedBytes(key.modulus.length) };
  const stored = encodeStored(policy.suite, { ...policy.variant, ...fields });
  const send = rehearsedProver();
  const stand = { delegate: { send, retries: 0 }, relief: { secret: fixedBytes(32) } };

  async function answerFor(hasher: Hasher): Promise<string> {
    const challenge = decodeMessage(
      CHALLENGE_MARK,
      await hasher.challengeToVerify('rehearsal', stored),
    );
    return encodeMessage({
      ...challenge,
      replies: tasksOf(challenge).map(encodeRequest).map(send),
    });
  }
  let hasher: Hasher;
  for (let i = 0; i + 1 <= logins; i++) {
    if (i % LOGINS_FOR_EACH_HASHER === 0) hasher = create(policy, stand, fixedBytes);
    for (const way of due) {
      await hasher!.verify('rehearsal', stored, {
        answer: way === 'relief' ? await answerFor(hasher!) : undefined,
      });
    }
  }
}

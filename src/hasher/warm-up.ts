// workerd gives a worker's start-up its own CPU budget. We spend some of it on made-up sign-ins, so
// that no real request pays for building tables or compiling code.
import type { Key } from '../core/key.js';
import { encodeStored } from '../core/suite.js';
import { combOfGenerator } from '../delegation/generator.js';
import { encodeRequest } from '../formats/delegation.js';
import { encodePublicKey, USUAL_GENERATOR } from '../formats/keys.js';
import { CHALLENGE_MARK, decodeMessage, encodeMessage, tasksOf } from '../formats/relief.js';
import type { Hasher } from './interface.js';
import type { HasherOptions } from './options.js';
import { Policy } from './policy.js';
import {
  hasherWithFixedRandomness,
  standInProver,
  WARM_UP_WORK_FACTOR,
} from './warm-up-stand-ins.js';

/** At 2048 bits these take about a fifth of a second. */
const SIGN_INS = 64;
const SIGN_INS_FOR_EACH_HASHER = 8;
const PASSWORD = 'warm-up';

/** Each feature is warmed up once, because compiled code serves every hasher. */
const warmFeatures = new Set<string>();

export async function warmUp(key: Key, options: HasherOptions): Promise<void> {
  const features = (['relief', 'delegate'] as const).filter((feature) => options[feature]);
  if (features.length > 0 && key.generator) combOfGenerator(key);
  const cold = features.filter((feature) => !warmFeatures.has(feature));
  if (cold.length === 0) return;
  // The two features share most of their code, so a later one needs fewer sign-ins.
  const signIns =
    (SIGN_INS / (warmFeatures.size > 0 ? 4 : cold.length)) * (2048 / key.modulus.bits) ** 2;
  for (const feature of cold) warmFeatures.add(feature);

  // Any generator will do for a key that has none, since it matters only that the same code runs.
  const publicKey = encodePublicKey({ ...key, generator: key.generator ?? USUAL_GENERATOR });
  const policy = new Policy({ key: publicKey, workFactor: WARM_UP_WORK_FACTOR });
  const output = key.modulus.bytes.map((byte) => byte >> 1);
  const stored = encodeStored(policy.suite, {
    ...policy.variant,
    salt: output.slice(0, 16),
    output,
  });
  const send = standInProver();

  async function answerFor(hasher: Hasher): Promise<string> {
    const challenge = decodeMessage(
      CHALLENGE_MARK,
      await hasher.challengeToVerify(PASSWORD, stored),
    );
    return encodeMessage({
      ...challenge,
      replies: tasksOf(challenge).map(encodeRequest).map(send),
    });
  }
  let hasher: Hasher;
  for (let i = 0; i + 1 <= signIns; i++) {
    if (i % SIGN_INS_FOR_EACH_HASHER === 0) hasher = hasherWithFixedRandomness(policy, send);
    for (const feature of cold) {
      const answer = feature === 'relief' ? await answerFor(hasher!) : undefined;
      await hasher!.verify(PASSWORD, stored, { answer });
    }
  }
}

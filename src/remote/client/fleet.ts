// Uses helpers for an upgrade that runs for hours. It retries when they are busy or down, and stops
// at the first wrong answer.
import type { Key } from '../../core/key.js';
import { type Squarer, squareOf } from '../../core/squarer.js';
import { maxMessageLength } from '../../formats/http.js';
import { hasCode, MakwaError } from '../../support/errors.js';
import { asking } from './answers.js';
import { KeyMasks } from './key-masks.js';
import { sendByNode } from './node-send.js';
import { Throttle } from './throttle.js';
import { type Exchange, exchange, waitToRetry } from './transport.js';

/**
 * How long we keep retrying while every request fails. Before the first reply we wait less, because
 * the URL may be wrong.
 */
const PATIENCE_MS = 120_000;
const FIRST_PATIENCE_MS = 5000;
/** The time limit of one attempt. It allows for a full queue on the slowest engine. */
const TRY_MS = 20_000;
const TRY_MS_PER_SQUARING = 0.05;

export function connectFleet(
  url: string,
  token: string | undefined,
  keys: readonly Key[],
  workFactor: number,
): { square: Squarer; close(): void } {
  if (!keys.every(({ generator }) => generator)) throw noGenerator();
  const limit = maxMessageLength(keys);
  const send = sendByNode(url, token, limit);
  const throttle = new Throttle();
  const timeoutMs = Math.ceil(TRY_MS + TRY_MS_PER_SQUARING * workFactor);
  const route = { send: throttle.watching(send), timeoutMs, retries: 0 };
  let hasReplied = false;
  let failingSince: number | undefined;

  const persistently: Exchange = async (path, request, signal) => {
    for (let attempt = 0; ; attempt++) {
      try {
        const reply = await exchange(route, path, request, signal);
        hasReplied = true;
        failingSince = undefined;
        return reply;
      } catch (error) {
        if (!hasCode(error, 'HELPER_UNAVAILABLE', 'HELPER_TIMEOUT')) throw error;
        // An error without a cause is an HTTP reply, which shows that the URL is right.
        hasReplied ||= error.code === 'HELPER_UNAVAILABLE' && error.cause === undefined;
        failingSince ??= performance.now();
        if (performance.now() - failingSince > (hasReplied ? PATIENCE_MS : FIRST_PATIENCE_MS))
          throw error;
        await waitToRetry(attempt, error, signal);
      }
    }
  };

  const ask = asking(persistently, true);
  const masks = new KeyMasks(ask, ask);
  return {
    square(job) {
      const { key, count, isSquare, signal } = job;
      const square = (): Promise<Uint8Array> =>
        masks.square(key, squareOf(job), count - Number(!isSquare), signal);
      return throttle.run(count, square, signal);
    },
    close: send.close,
  };
}

function noGenerator(): MakwaError {
  const advice = 'upgrade locally, or give hasher.strengthen parameters from "makwa deleggen"';
  return new MakwaError(
    'NO_DELEGATION_PARAMETERS',
    `--helper needs a key with a generator; ${advice}`,
  );
}

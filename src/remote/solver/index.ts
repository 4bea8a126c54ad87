import { proving } from '../../delegation/prove.js';
import type { SquaringRequest } from '../../formats/delegation.js';
import { CHALLENGE_MARK, decodeMessage, encodeMessage, tasksOf } from '../../formats/relief.js';
import {
  checkAffordable,
  checkWorkFactor,
  DEFAULT_MAX_WORK_FACTOR,
  MAX_PROVEN_WORK_FACTOR,
} from '../../formats/work-factor.js';
import { Executor } from '../../pool/executor.js';
import { type CallOptions, checkSignal, onAbort } from '../../support/abort.js';
import { checkCallback, checkInteger, checkOptions } from '../../support/arguments.js';
import { toBigInt } from '../../support/bytes.js';
import { Cache } from '../../support/cache.js';
import { notify } from '../../support/notify.js';

export { MakwaError } from '../../support/errors.js';

export interface SolveOptions extends CallOptions {
  /** Told of the share that is done, which rises to 1. */
  onProgress?: ((share: number) => void) | undefined;
  /** Refuse more work than this. Default 2^24, which is about ten seconds. */
  maxWorkFactor?: number | undefined;
  /** 0 works in slices on this thread, for a page whose policy forbids workers. */
  threads?: 0 | undefined;
}

/** A larger key multiplies the work of each squaring, and counts against the limit. */
const USUAL_MAX_BITS = 4096;
/** The rest of the time goes to the proof. */
const SHARE_OF_SQUARING = 0.85;
const QUEUE = 2 ** 16;

/** The replies for B, which is the same in every challenge of a key and a work factor. */
const kept = /* @__PURE__ */ new Cache<string, Uint8Array>(8);

function checkWork({ modulus, workFactor }: SquaringRequest, maxWorkFactor: number): void {
  const scale = Math.max(1, (modulus.bits / USUAL_MAX_BITS) ** 2);
  checkAffordable(workFactor, Math.floor(checkWorkFactor(maxWorkFactor, 'maxWorkFactor') / scale));
  checkInteger("the challenge's work factor", workFactor, 1, MAX_PROVEN_WORK_FACTOR);
}

/**
 * The browser's side of relief. It needs no key and no settings, and works off the page's thread.
 *
 * @example
 * const { challenge } = await post('/challenge', { name, password });
 * await post('/sign-in', { name, password, answer: await solve(challenge) });
 */
export async function solve(challenge: string, options?: SolveOptions): Promise<string> {
  const {
    signal,
    onProgress,
    maxWorkFactor = DEFAULT_MAX_WORK_FACTOR,
    threads,
  } = checkOptions('options', options, ['signal', 'onProgress', 'maxWorkFactor', 'threads']);
  checkCallback('onProgress', onProgress);
  checkSignal(signal);
  const message = decodeMessage(CHALLENGE_MARK, challenge);
  const tasks = tasksOf(message);
  checkWork(message, maxWorkFactor);
  const executor = new Executor({ threads }, QUEUE);
  const shares: number[] = [];
  // If one of the two fails, both end.
  const both = new AbortController();
  const forget = onAbort(signal, () => both.abort(signal!.reason));

  async function prove(
    { modulus, workFactor, z }: SquaringRequest,
    isForB: boolean,
  ): Promise<Uint8Array> {
    const name = `${modulus.value} ${workFactor} ${toBigInt(z)}`;
    if (isForB && kept.has(name)) return kept.get(name, () => z);
    const place = shares.push(0) - 1;
    function report(share: number): void {
      shares[place] = share;
      notify(onProgress, (SHARE_OF_SQUARING * shares.reduce((a, b) => a + b)) / shares.length);
    }
    const task = {
      key: { modulus },
      value: z.slice(),
      count: workFactor,
      prove: proving,
      onProgress: onProgress && report,
    };
    const reply = await executor.run(task, both.signal);
    return isForB ? kept.get(name, () => reply) : reply;
  }

  try {
    const replies = await Promise.all(tasks.map((task, i) => prove(task, i > 0)));
    notify(onProgress, 1);
    return encodeMessage({ ...message, replies });
  } finally {
    forget();
    both.abort();
  }
}

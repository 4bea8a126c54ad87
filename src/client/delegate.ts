// Step 5 on a helper: mask, send, check the proof, unmask.
import type { Key } from '../core/key.js';
import { checkProof } from '../delegation/check-proof.js';
import type { MakwaDelegation } from '../delegation/delegation.js';
import { loadParameters } from '../delegation/load.js';
import { findParameters, mask } from '../delegation/masks.js';
import {
  decodeAnswer,
  decodeProvenAnswer,
  encodeRequest,
  type SquaringRequest,
  withoutStrayBytes,
} from '../formats/delegation.js';
import { maxMessageLength } from '../formats/http.js';
import type { Encoded } from '../formats/text.js';
import { checkBoolean, checkCallback, checkInteger, checkOptions } from '../support/arguments.js';
import { hasCode, MakwaError } from '../support/errors.js';
import { notify } from '../support/notify.js';
import { exchange, type Route, type Send, sendByFetch } from './transport.js';

export interface DelegateOptions {
  /** The helper's base URL. Give this or `send`. */
  url?: string | URL | undefined;
  send?: Send | undefined;
  /** The bearer token for `url`. */
  token?: string | undefined;
  /** One set for each key and work factor in use. They come from the deployer, never the helper. */
  parameters: MakwaDelegation | Encoded | readonly (MakwaDelegation | Encoded)[];
  /**
   * Default true. `false` speaks the specification's plain format, and trusts the helper's answer.
   */
  proof?: boolean | undefined;
  /** For a whole call, retries included. Default 30,000. */
  timeoutMs?: number | undefined;
  /** Further tries after a network failure or a busy helper. Default 2. */
  retries?: number | undefined;
  /** Compute locally when the helper fails or lies. Default false. */
  fallback?: boolean | undefined;
  /** Told of each failure that `fallback` hides from the caller. */
  onFallback?: ((error: MakwaError) => void) | undefined;
}

/**
 * From x to y = x^(2^(w+1)).
 * @internal
 */
export type Squarer = (
  key: Key,
  x: Uint8Array,
  workFactor: number,
  signal: AbortSignal | undefined,
) => Promise<Uint8Array>;

function readReply(request: SquaringRequest, reply: Uint8Array, proof: boolean): Uint8Array {
  try {
    if (!proof) return decodeAnswer(withoutStrayBytes(reply, request.modulus), request.modulus);
    return checkProof(request, decodeProvenAnswer(reply, request.modulus));
  } catch (error) {
    if (!hasCode(error, 'MALFORMED_DATA', 'OUT_OF_RANGE', 'INVALID_ARGUMENT')) throw error;
    throw new MakwaError('BAD_ANSWER', `the helper's reply is no answer: ${error.message}`);
  }
}

/** @internal */
export function delegating(
  options: DelegateOptions,
  keys: readonly Key[],
  local: Squarer,
): Squarer {
  const {
    url,
    send,
    token,
    parameters,
    proof = true,
    timeoutMs = 30_000,
    retries = 2,
    fallback = false,
    onFallback,
  } = checkOptions('delegate', options, [
    ...(['url', 'send', 'token', 'parameters', 'proof'] as const),
    ...(['timeoutMs', 'retries', 'fallback', 'onFallback'] as const),
  ]);
  if ((url === undefined) === (send === undefined)) {
    throw new MakwaError('INVALID_ARGUMENT', 'delegate needs exactly one of url and send');
  }
  const sets = [parameters!].flat().map(loadParameters);
  if (sets.length === 0) throw new MakwaError('INVALID_ARGUMENT', 'delegate.parameters is empty');
  if (!sets.every((set) => keys.some(({ modulus }) => modulus.value === set.modulus.value))) {
    throw new MakwaError('WRONG_KEY', 'delegate.parameters has a set that belongs to another key');
  }
  checkBoolean('delegate.fallback', fallback);
  checkCallback('delegate.onFallback', onFallback);
  const limit = maxMessageLength(Math.max(...sets.map(({ modulus }) => modulus.length)));
  const route: Route = {
    send: checkCallback('delegate.send', send) ?? sendByFetch(url!, token, limit),
    path: checkBoolean('delegate.proof', proof) ? '/v1/prove' : '/v1/square',
    timeoutMs: checkInteger('delegate.timeoutMs', timeoutMs, 1, 2 ** 31 - 1),
    retries: checkInteger('delegate.retries', retries, 0, 10),
  };

  return async (key, x, workFactor, signal) => {
    const { request, unmask } = mask(findParameters(sets, key.modulus.value, workFactor), x);
    try {
      return unmask(
        readReply(request, await exchange(route, encodeRequest(request), signal), proof),
      );
    } catch (error) {
      if (!fallback || !(error instanceof MakwaError) || error.code === 'ABORTED') throw error;
      notify(onFallback, error);
      return local(key, x, workFactor, signal);
    }
  };
}

// Sends a squaring request to the helper, and checks its answer.
import { checkProof } from '../../delegation/check-proof.js';
import {
  decodeAnswer,
  decodeProvenAnswer,
  encodeRequest,
  type SquaringRequest,
  withoutStrayBytes,
} from '../../formats/delegation.js';
import { hasCode, MakwaError } from '../../support/errors.js';
import type { Exchange } from './transport.js';

/** Asks the helper for z^(2^w). */
export type Ask = (
  request: SquaringRequest,
  signal: AbortSignal | undefined,
) => Promise<Uint8Array>;

export function asking(exchange: Exchange, proof: boolean): Ask {
  return async (request, signal) => {
    const { modulus } = request;
    const reply = await exchange(
      proof ? '/v1/prove' : '/v1/square',
      encodeRequest(request),
      signal,
    );
    try {
      if (!proof) return decodeAnswer(withoutStrayBytes(reply, modulus), modulus);
      return checkProof(request, decodeProvenAnswer(reply, modulus));
    } catch (error) {
      if (!hasCode(error, 'MALFORMED_DATA', 'OUT_OF_RANGE', 'INVALID_ARGUMENT')) throw error;
      throw new MakwaError(
        'BAD_ANSWER',
        `the helper's reply is not a valid answer: ${error.message}`,
      );
    }
  };
}

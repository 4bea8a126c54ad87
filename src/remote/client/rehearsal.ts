// Stands in for a helper and for the CSPRNG, while an edge runtime starts and has neither.
import { isProbablePrime } from '../../core/primes.js';
import { challenges } from '../../delegation/challenge.js';
import { multiply } from '../../engine/operations.js';
import { decodeRequest, encodeProvenAnswer } from '../../formats/delegation.js';

/** With two squarings, u is z² and the proof is z^0. */
export const REHEARSED_WORK_FACTOR = 2;

/** Never for a real password. */
export const fixedBytes = (length: number): Uint8Array =>
  Uint8Array.from({ length }, (_, i) => (i * i * 37 + 11 * i) >> 2);

export function rehearsedProver(): (request: Uint8Array) => Uint8Array {
  const replies = new Map<string, Uint8Array>();
  return (bytes) => {
    const name = bytes.join();
    if (!replies.has(name)) {
      const request = decodeRequest(bytes);
      const u = multiply(request.modulus, request.z, request.z);
      const candidate = challenges(request, u);
      let counter = 0;
      while (!isProbablePrime(candidate(counter))) counter++;
      replies.set(name, encodeProvenAnswer({ u, counter, proof: Uint8Array.of(1) }));
    }
    return replies.get(name)!;
  };
}

// What node:crypto can do by itself. Written apart from the openssl engine, which it also measures.
import { constants, createDiffieHellman, createPublicKey, publicEncrypt } from 'node:crypto';

function bytesOf(value: bigint): Buffer {
  const hex = value.toString(16);
  return Buffer.from(hex.length % 2 ? `0${hex}` : hex, 'hex');
}

export interface Baseline {
  squarings: number;
  run(): void;
}

function repeating(n: bigint, step: number, count: number, raise: (y: Buffer) => Buffer): Baseline {
  const calls = Math.ceil(count / step);
  return {
    squarings: calls * step,
    run() {
      let y = bytesOf(n - n / 3n);
      for (let i = 0; i < calls; i++) y = raise(y);
    },
  };
}

/**
 * Raw RSA with the exponent 2^step, repeated. At 2048 bits, with step 2040, it is "the baseline".
 */
export function rsaBaseline(n: bigint, step: number, count: number): Baseline {
  const [modulus, e] = [n, 1n << BigInt(step)].map((x) => bytesOf(x).toString('base64url'));
  const key = createPublicKey({ format: 'jwk', key: { kty: 'RSA', n: modulus!, e: e! } });
  return repeating(n, step, count, (y) =>
    publicEncrypt({ key, padding: constants.RSA_NO_PADDING }, y),
  );
}

export function diffieHellmanBaseline(n: bigint, step: number, count: number): Baseline {
  const group = createDiffieHellman(bytesOf(n));
  group.setPrivateKey(bytesOf(1n << BigInt(step)));
  return repeating(n, step, count, (y) => group.computeSecret(y));
}

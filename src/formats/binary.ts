// The parts of the binary formats: a four-byte header, fixed-size integers, and MPIs (a two-byte
// length, then a big-endian number).
import { concatBytes } from '@noble/hashes/utils.js';
import type { Modulus } from '../engine/engine.js';
import { isBelow, padStart, toBigInt, toBytes } from '../support/bytes.js';
import { MakwaError } from '../support/errors.js';

/** The byte after "UAM". The last is this project's own; the rest are the specification's. */
export const TAG = {
  publicKey: 0x30,
  privateKey: 0x31,
  randomPairs: 0x32,
  request: 0x33,
  answer: 0x34,
  generatorPairs: 0x40,
  publicKeyWithGenerator: 0x70,
  privateKeyWithGenerator: 0x71,
  provenAnswer: 0x50,
} as const;

const TAG_NAMES: Readonly<Record<number, string>> = {
  [TAG.publicKey]: 'a public key',
  [TAG.publicKeyWithGenerator]: 'a public key',
  [TAG.privateKey]: 'a private key',
  [TAG.privateKeyWithGenerator]: 'a private key',
  [TAG.randomPairs]: 'delegation parameters',
  [TAG.generatorPairs]: 'delegation parameters',
  [TAG.request]: 'a delegation request',
  [TAG.answer]: 'a delegation answer',
  [TAG.provenAnswer]: 'an answer with a proof',
};

/** The tag of one of the formats, or undefined for anything else. */
export function tagOf(bytes: Uint8Array): number | undefined {
  const known = bytes[0] === 0x55 && bytes[1] === 0x41 && bytes[2] === 0x4d && TAG_NAMES[bytes[3]!];
  return known ? bytes[3] : undefined;
}

function withoutLeadingZeros(bytes: Uint8Array): Uint8Array {
  let start = 0;
  while (bytes[start] === 0) start++;
  return start === 0 ? bytes : bytes.subarray(start);
}

export function uint(value: number, length: 2 | 4 | 6): Uint8Array {
  const bytes = new Uint8Array(length);
  // A byte keeps only the lowest eight bits of the whole part of what it is given.
  for (let at = length, rest = value; at > 0; rest /= 256) bytes[--at] = rest;
  return bytes;
}

export function mpi(value: Uint8Array | bigint): Uint8Array {
  const digits = withoutLeadingZeros(typeof value === 'bigint' ? toBytes(value) : value);
  return concatBytes(uint(digits.length, 2), digits);
}

export function message(tag: number, fields: readonly Uint8Array[]): Uint8Array {
  const bytes = new Uint8Array(fields.reduce((sum, field) => sum + field.length, 4));
  bytes.set([0x55, 0x41, 0x4d, tag]);
  let at = 4;
  for (const field of fields) {
    bytes.set(field, at);
    at += field.length;
  }
  return bytes;
}

export class Reader {
  readonly tag: number;
  readonly #bytes: Uint8Array;
  #at = 4;

  /** `wanted` describes the accepted `tags`, for error messages. */
  constructor(bytes: Uint8Array, wanted: string, tags: readonly number[]) {
    const tag = tagOf(bytes);
    if (tag === undefined || !tags.includes(tag)) {
      const found = tag ? TAG_NAMES[tag] : bytes.length ? 'no Makwa header' : 'nothing';
      throw new MakwaError('MALFORMED_DATA', `expected ${wanted}, found ${found}`);
    }
    this.tag = tag;
    this.#bytes = bytes;
  }

  #malformed(problem: string): MakwaError {
    return new MakwaError('MALFORMED_DATA', `the encoding of ${TAG_NAMES[this.tag]} ${problem}`);
  }

  /** Steps over `length` bytes and returns where they start. */
  #skip(length: number): number {
    if (this.#at + length > this.#bytes.length) throw this.#malformed('is truncated');
    this.#at += length;
    return this.#at - length;
  }

  uint(length: 2 | 4): number {
    let value = 0;
    for (let at = this.#skip(length); at < this.#at; at++) value = 256 * value + this.#bytes[at]!;
    return value;
  }

  #mpi(): Uint8Array {
    return withoutLeadingZeros(this.#bytes.subarray(this.#skip(this.uint(2)), this.#at));
  }

  number(): bigint {
    return toBigInt(this.#mpi());
  }

  /**
   * Reads an MPI from 1 to n − 1, padded to the modulus's length. The result may share the input's
   * memory.
   */
  residue(name: string, modulus: Modulus): Uint8Array {
    const digits = this.#mpi();
    if (digits.length > 0 && digits.length <= modulus.length) {
      const value = digits.length < modulus.length ? padStart(digits, modulus.length) : digits;
      // These values are public, so we may compare the first byte alone, which nearly always
      // decides.
      if (value[0]! < modulus.bytes[0]! || isBelow(value, modulus.bytes)) return value;
    }
    throw new MakwaError('OUT_OF_RANGE', `${name} in ${TAG_NAMES[this.tag]} is not in 1 … n−1`);
  }

  end(): void {
    const extra = this.#bytes.length - this.#at;
    if (extra > 0) throw this.#malformed(`has ${extra} trailing byte${extra > 1 ? 's' : ''}`);
  }
}

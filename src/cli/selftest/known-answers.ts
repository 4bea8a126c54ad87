// Checks the engine in use against the specification's known answers.
import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex, hexToBytes, utf8ToBytes } from '@noble/hashes/utils.js';
import type { KeyInput } from '../../core/key.js';
import { Makwa } from '../../makwa.js';
import { MakwaError } from '../../support/errors.js';

/** The specification's test modulus. Its factors are public: it must never hash a real password. */
export const TEST_MODULUS = BigInt(
  [
    '0xc22c40bbd056bb213aad7c830519101ab926ae18e3e9fc9699c806e0ae5c259414a01ac1d52e873ec08046a6',
    '8e344c8d74a508952842ef0f03f71a6edc077faa14899a79f83c3ae136f774fa6eb88f1d1aea5ea02fc0ccaf96',
    'e2ce86f3490f4993b4b566c0079641472defc14beccf48984a7946f1441ea144ea4c802a457550ba3df0f14c09',
    '0a75fe9e6a77cf0be98b71d56251a86943e719d27865a489566c1dc57fcdefaca6ab043f8e13f6c0be7b39c92d',
    'a86e1d87477a189e73ce8e311d3d51361f8b00249fb3d8435607b14a1e70170f9af36784110a3f2e67428fc18f',
    'b013b30fe6782aecb4428d7c8e354a0fbd061b01917c727abee0fe3fd3cef761',
  ].join(''),
);

export const WORKED_EXAMPLE = {
  password: "Gego beshwaji'aaken awe makwa; onzaam naniizaanizi.",
  stored: '+RK3n5jz7gs_s211_xycDwiqW2ZkvPeqHZJfjkg_yc6g5u8JOTqxcQoI',
};

/** One expected output of a known-answer file, and how to compute it. */
interface Vector {
  line: number;
  expected: Uint8Array;
  compute(makwas: Record<'sha256' | 'sha512', Makwa>): Uint8Array;
}

function vectorOf(title: string, fields: Map<string, string>, name: string): Omit<Vector, 'line'> {
  const hash = title.endsWith('SHA-512') ? 'sha512' : 'sha256';
  const input = hexToBytes(fields.get('input')!);
  const value = fields.get(name)!;
  if (name === 'output') {
    return {
      expected: hexToBytes(value),
      compute: () => Makwa.doKDF(hash, input, value.length / 2),
    };
  }
  const salt = hexToBytes(fields.get('salt')!);
  const options = {
    preHash: fields.get('pre-hashing')!.toLowerCase() === 'true',
    postHashLength: Number(fields.get('post-hashing')) || 0,
    workFactor: Number(name.slice(3)),
  };
  if (name.startsWith('bin')) {
    return { expected: hexToBytes(value), compute: (m) => m[hash].doHash(input, salt, options) };
  }
  const compute: Vector['compute'] = (m) =>
    utf8ToBytes(m[hash].doHashToString(input, salt, options));
  return { expected: utf8ToBytes(value), compute };
}

/** Reads the format of kat.txt, from the Password Hashing Competition submission. */
export function parseKnownAnswers(text: string): { vectors: Vector[]; digest: string } {
  const vectors: Vector[] = [];
  const fields = new Map<string, string>();
  let title = '';
  for (const [index, content] of text.split(/\r\n|\n|\r/).entries()) {
    const [name = '', value] = content.split(':').map((part) => part.trim());
    if (value !== undefined) fields.set(name, value);
    else if (name !== '') {
      title = name;
      fields.clear();
    }
    if (!/^(output|bin\d+|str\d+)$/.test(name)) continue;
    try {
      vectors.push({ ...vectorOf(title, fields, name), line: index + 1 });
    } catch {
      const problem = `the known answer on line ${index + 1} lacks a field or has bad hex`;
      throw new MakwaError('MALFORMED_DATA', problem);
    }
  }
  const digest = fields.get('KAT digest')?.toLowerCase();
  if (digest && vectors.length > 0) return { vectors, digest };
  throw new MakwaError('MALFORMED_DATA', 'this is not a known-answer file, or its end is cut off');
}

/**
 * Describes the first wrong output. Returns undefined if every output and their digest are right.
 */
export function firstMismatch(
  { vectors, digest }: ReturnType<typeof parseKnownAnswers>,
  key: KeyInput = TEST_MODULUS,
): string | undefined {
  const makwas = { sha256: new Makwa(key), sha512: new Makwa(key, { hash: 'sha512' }) };
  const all = sha256.create();
  for (const { line, expected, compute } of vectors) {
    const actual = compute(makwas);
    if (Buffer.compare(actual, expected) !== 0) return `the answer on line ${line} differs`;
    all.update(actual);
  }
  return bytesToHex(all.digest()) === digest ? undefined : 'the final digest differs';
}

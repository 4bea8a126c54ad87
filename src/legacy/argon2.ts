import { encodePassword } from '../core/password.js';
import { decodeBase64, encodeBase64 } from '../formats/base64.js';
import { checkBytes, checkFunction, checkInteger, checkOptions } from '../support/arguments.js';
import { MakwaError } from '../support/errors.js';
import { checkCost, fieldsOf, type Scheme } from './scheme.js';

/** Named and numbered as the `argon2` package has them. */
export interface Argon2Settings {
  /** 0 for Argon2d, 1 for Argon2i, 2 for Argon2id. */
  type: 0 | 1 | 2;
  version: 16 | 19;
  /** In KiB. */
  memoryCost: number;
  timeCost: number;
  parallelism: number;
  salt: Uint8Array;
  hashLength: number;
}

/** The string up to its digest, and then the digest's length in bytes. */
const SETTINGS =
  /^(\$argon2(d|i|id)\$(?:v=(16|19)\$)?((?:[mtp]=[1-9]\d*,){2}[mtp]=[1-9]\d*)\$([A-Za-z0-9+/]{11,344})={0,2}\$)([1-9]\d{0,3})$/;
const STORED = /^(\$argon2(?:d|i|id)\$.*\$)([A-Za-z0-9+/]{6,1366})={0,2}$/;
/** Passes over the most memory allowed. */
const MAX_PASSES = 4;
const MAX_TIME_COST = 1024;
const MAX_PARALLELISM = 255;

function parse(settings: string): [prefix: string, Argon2Settings] {
  const [prefix, type, version = '16', costs, saltText, length] = fieldsOf(SETTINGS, settings);
  const {
    m = 0,
    t = 0,
    p = 0,
  } = Object.fromEntries(costs!.split(',').map((cost) => [cost[0], Number(cost.slice(2))]));
  const salt = decodeBase64(saltText!);
  if (!salt || !t || !p || m < 8 * p || Number(length) < 4) {
    throw new MakwaError(
      'MALFORMED_HASH',
      'the stored hash has settings that Argon2 does not allow',
    );
  }
  const numbers = { type: ['d', 'i', 'id'].indexOf(type!) as 0, version: Number(version) as 19 };
  return [
    prefix!,
    { ...numbers, memoryCost: m, timeCost: t, parallelism: p, salt, hashLength: Number(length) },
  ];
}

/**
 * Argon2 in PHC form, by your own library, up to `maxMemoryCost`: 2 GiB by default. `hash` gives
 * the raw digest.
 *
 * @example
 * argon2((password, { salt, ...rest }) =>
 *   library.hash(Buffer.from(password), { ...rest, salt: Buffer.from(salt), raw: true }),
 * );
 */
export function argon2(
  hash: (password: Uint8Array, settings: Argon2Settings) => Promise<Uint8Array> | Uint8Array,
  options?: { maxMemoryCost?: number | undefined },
): Scheme {
  checkFunction("argon2's hash", hash);
  const { maxMemoryCost = 2 ** 21 } = checkOptions('options', options, ['maxMemoryCost']);
  checkInteger('maxMemoryCost', maxMemoryCost, 8, 2 ** 32 - 1);
  function read(settings: string): ReturnType<typeof parse> {
    const [prefix, given] = parse(settings);
    checkCost('memory in KiB', given.memoryCost, maxMemoryCost);
    checkCost('memory times passes', given.memoryCost * given.timeCost, MAX_PASSES * maxMemoryCost);
    checkCost('count of passes', given.timeCost, MAX_TIME_COST);
    checkCost('parallelism', given.parallelism, MAX_PARALLELISM);
    return [prefix, given];
  }
  return {
    name: 'argon2',
    settings(stored) {
      const [, prefix, digest = ''] = STORED.exec(stored) ?? [];
      const settings = `${prefix}${decodeBase64(digest)?.length}`;
      // One with a key's identifier or associated data is not of this kind.
      return SETTINGS.test(settings) && read(settings) ? settings : undefined;
    },
    canonical: (stored) => stored.replace(/=+$/, ''),
    async hash(password, settings) {
      const [prefix, given] = read(settings);
      const bytes = encodePassword(password);
      const digest = checkBytes("the result of argon2's hash", await hash(bytes, { ...given }));
      bytes.fill(0);
      if (digest.length === given.hashLength) return prefix + encodeBase64(digest);
      throw new MakwaError('INVALID_ARGUMENT', "argon2's hash must give hashLength raw bytes");
    },
  };
}

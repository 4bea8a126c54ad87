import { encodePassword } from '../core/password.js';
import { decodeBase64, encodeBase64 } from '../formats/base64.js';
import { checkBytes, checkFunction, checkInteger, checkOptions } from '../support/arguments.js';
import { MakwaError } from '../support/errors.js';
import { type Format, isUsualDigest } from './format.js';
import { builtIn, checkCost, fieldsOf, type Scheme } from './scheme.js';

/**
 * The settings that your Argon2 function gets. They have the names and values of the `argon2`
 * package.
 */
export interface Argon2Settings {
  /** 0 for Argon2d, 1 for Argon2i, 2 for Argon2id. */
  type: 0 | 1 | 2;
  /** Argon2's version, in decimal. */
  version: 16 | 19;
  /** The memory to use, in KiB. */
  memoryCost: number;
  /** The number of passes. */
  timeCost: number;
  /** The number of lanes. */
  parallelism: number;
  /** The salt, decoded from Base64. */
  salt: Uint8Array;
  /** The length of the digest to return, in bytes. */
  hashLength: number;
}

/**
 * Your Argon2 library, as a function. It returns the raw digest, or null for a password that the
 * library rejects, which then does not match.
 */
export type Argon2Hash = (
  password: Uint8Array,
  settings: Argon2Settings,
) => Promise<Uint8Array | null> | Uint8Array | null;

/** The limits of the Argon2 scheme. */
export interface Argon2Options {
  /**
   * The most memory, in KiB. Default 2097152, which is 2 GiB. Memory times passes may be four times
   * this. A costlier hash rejects with `WORK_FACTOR_TOO_HIGH`.
   */
  maxMemoryCost?: number | undefined;
  /**
   * Set this to 19 if your library lacks Argon2's version 16. Such hashes then reject with
   * `UNSUPPORTED_VARIANT`. Default 16.
   */
  minVersion?: 16 | 19 | undefined;
}

/** @internal */
export const ARGON2_FORMATS: readonly Format[] = [
  {
    kind: 'argon2',
    pattern:
      /\$argon2(?:id|i|d)\$(?:v=\d\d\$)?(?:[mtp]=\d+,?){3}\$[A-Za-z0-9+/=]{11,346}\$([A-Za-z0-9+/]{6,1366}={0,2})/,
    startPattern: /\$argon2(?:id|i|d)\$(?:v=\d\d?\$)?[mtp]=\d/,
    isUsual: isUsualDigest,
  },
  {
    // Django; Spring; LDAP and Dovecot; Nextcloud
    kind: 'prefixed-argon2',
    pattern:
      /(?:argon2|\{(?:argon2(?:@SpringSecurity_v5_8)?|ARGON2(?:ID?)?)\}|[123]\|)(\$argon2(?:id|i|d)\$(?:v=\d\d\$)?(?:[mtp]=\d+,?){3}\$[A-Za-z0-9+/=]{11,346}\$([A-Za-z0-9+/]{6,1366}={0,2}))/,
    read: (hash) => hash,
    isUsual: (_, digest) => isUsualDigest(digest),
    resembles: 'argon2',
  },
];

/** The string up to its digest, and then the digest's length in bytes. */
const SETTINGS =
  /^(\$argon2(d|i|id)\$(?:v=(16|19)\$)?((?:[mtp]=[1-9]\d*,){2}[mtp]=[1-9]\d*)\$([A-Za-z0-9+/]{11,344})={0,2}\$)([1-9]\d{0,3})$/;
const STORED = /^(\$argon2(?:d|i|id)\$.*\$)([A-Za-z0-9+/]{6,1366})={0,2}$/;
/** Memory times passes may be this many times the memory limit. */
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
 * Returns the scheme for `$argon2id$`, `$argon2i$` and `$argon2d$` hashes, computed by your own
 * library.
 *
 * @example
 * import { hashRaw } from '@node-rs/argon2';
 *
 * argon2((password, s) =>
 *   hashRaw(password, { ...s, algorithm: s.type, version: s.version > 16 ? 1 : 0, outputLen: s.hashLength }),
 * );
 */
export function argon2(hash: Argon2Hash, options?: Argon2Options): Scheme {
  checkFunction("argon2's hash", hash);
  const { maxMemoryCost = 2 ** 21, minVersion = 16 } = checkOptions('options', options, [
    'maxMemoryCost',
    'minVersion',
  ]);
  checkInteger('minVersion', minVersion, 16, 19);
  checkInteger('maxMemoryCost', maxMemoryCost, 8, 2 ** 32 - 1);
  function read(settings: string): ReturnType<typeof parse> {
    const [prefix, given] = parse(settings);
    if (given.version < minVersion) {
      const message = `the stored hash is of Argon2's version ${given.version}, below minVersion`;
      throw new MakwaError('UNSUPPORTED_VARIANT', message);
    }
    checkCost('memory in KiB', given.memoryCost, maxMemoryCost);
    checkCost('memory times passes', given.memoryCost * given.timeCost, MAX_PASSES * maxMemoryCost);
    checkCost('count of passes', given.timeCost, MAX_TIME_COST);
    checkCost('parallelism', given.parallelism, MAX_PARALLELISM);
    return [prefix, given];
  }
  return builtIn({
    name: 'argon2',
    settings(stored) {
      const [, prefix, digest = ''] = STORED.exec(stored) ?? [];
      const settings = `${prefix}${decodeBase64(digest)?.length}`;
      // A hash with a key identifier or associated data is not accepted.
      return SETTINGS.test(settings) && read(settings) ? settings : undefined;
    },
    canonical: (stored) => stored.replace(/=+$/, ''),
    async hash(password, settings) {
      const [prefix, given] = read(settings);
      const bytes = encodePassword(password);
      const result = await hash(bytes, { ...given });
      bytes.fill(0);
      if (result === null) throw new MakwaError('INVALID_PASSWORD', 'Argon2 refused the password');
      const digest = checkBytes("the result of argon2's hash", result);
      if (digest.length === given.hashLength) return prefix + encodeBase64(digest);
      throw new MakwaError(
        'INVALID_ARGUMENT',
        'your Argon2 function must return hashLength raw bytes',
      );
    },
  });
}

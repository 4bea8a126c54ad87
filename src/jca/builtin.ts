// The default provider, on @noble/hashes.
import { hmac } from '@noble/hashes/hmac.js';
import { md5, ripemd160, sha1 } from '@noble/hashes/legacy.js';
import { sha224, sha256, sha384, sha512 } from '@noble/hashes/sha2.js';
import { type CHash, concatBytes } from '@noble/hashes/utils.js';
import { MakwaError, type MakwaErrorCode } from '../support/errors.js';
import { type MacParameters, type MacSpi, Provider } from './provider.js';
import { type Bytes, readable } from './views.js';

interface State {
  update(input: Uint8Array): unknown;
  digest(): Uint8Array;
  clone(): State;
}

type Keying = (key: unknown, parameters: MacParameters | undefined) => Uint8Array;

/** A digest or, given a `keying`, its HMAC. Resetting goes back to a copy of the starting state. */
class NobleSpi implements MacSpi {
  readonly length: number;
  readonly #hash: CHash;
  readonly #keying: Keying | undefined;
  #start: State;
  #state: State;

  constructor(hash: CHash, keying?: Keying) {
    this.length = hash.outputLen;
    this.#hash = hash;
    this.#keying = keying;
    this.#start = hash.create();
    this.#state = this.#start.clone();
  }

  init(key: Bytes | string, parameters?: MacParameters): void {
    this.#start = hmac.create(this.#hash, this.#keying!(key, parameters));
    this.reset();
  }

  update(input: Uint8Array): void {
    this.#state.update(input);
  }

  digest(): Uint8Array {
    const result = this.#state.digest();
    this.reset();
    return result;
  }

  reset(): void {
    this.#state = this.#start.clone();
  }

  clone(): this {
    const copy = new NobleSpi(this.#hash, this.#keying);
    copy.#start = this.#start;
    copy.#state = this.#state.clone();
    return copy as this;
  }
}

function bytesOr(code: MakwaErrorCode, name: string, value: unknown): Uint8Array {
  try {
    return readable(name, value);
  } catch {
    throw new MakwaError(code, `${name} must be bytes`);
  }
}

const rawKey: Keying = (key, parameters) => {
  if (parameters != null) throw new MakwaError('INVALID_PARAMETERS', 'HMAC takes no parameters');
  return bytesOr('INVALID_KEY', 'the key', key);
};

/** The differences between Bouncy Castle's and the JDK's versions of PKCS #12's MAC. */
interface Dialect {
  minSaltLength: number;
  /** The password that is encoded as no bytes at all, not even a terminator. */
  absent: string;
}

const JDK: Dialect = { minSaltLength: 8, absent: '\0' };
const BOUNCY_CASTLE: Dialect = { minSaltLength: 0, absent: '' };

/**
 * Derives a MAC key as in RFC 7292, appendix B. The key is as long as one SHA-1 digest, so one
 * round is enough.
 */
function pkcs12Key(
  { minSaltLength, absent }: Dialect,
  password: unknown,
  parameters: MacParameters | undefined,
): Uint8Array {
  if (typeof password !== 'string') {
    throw new MakwaError('INVALID_KEY', 'a PBE key is the password, as a string');
  }
  const salt = bytesOr('INVALID_PARAMETERS', 'the salt', parameters?.salt);
  const { iterations } = parameters!;
  if (salt.length < minSaltLength) {
    throw new MakwaError('INVALID_PARAMETERS', `the salt needs ${minSaltLength} bytes or more`);
  }
  if (!Number.isInteger(iterations) || iterations < 1 || iterations >= 2 ** 31) {
    throw new MakwaError('INVALID_PARAMETERS', 'PBE needs from 1 to 2^31 − 1 iterations');
  }

  // UTF-16, big-endian, with a terminator.
  const text = new DataView(new ArrayBuffer(password === absent ? 0 : 2 * password.length + 2));
  for (let i = 0; 2 * i + 2 < text.byteLength; i++) text.setUint16(2 * i, password.charCodeAt(i));
  const repeated = (bytes: Uint8Array): Uint8Array => {
    const length = Math.ceil(bytes.length / sha1.blockLen) * sha1.blockLen;
    return Uint8Array.from({ length }, (_, i) => bytes[i % bytes.length]!);
  };
  const MAC_KEY_ID = Uint8Array.of(3);
  let key = concatBytes(...[MAC_KEY_ID, salt, new Uint8Array(text.buffer)].map(repeated));
  for (let i = 0; i < iterations; i++) key = sha1(key);
  return key;
}

const HASHES = {
  MD5: md5,
  SHA1: sha1,
  SHA224: sha224,
  SHA256: sha256,
  SHA384: sha384,
  SHA512: sha512,
};

function createBuiltin(): Provider {
  const digests: Record<string, () => NobleSpi> = {};
  const macs: Record<string, () => NobleSpi> = {};
  for (const [name, hash] of Object.entries({ ...HASHES, SHA: sha1, RIPEMD160: ripemd160 })) {
    const hyphenated = name.replace(/^(SHA|RIPEMD)(?=\d)/, '$1-');
    digests[name] = digests[hyphenated] = () => new NobleSpi(hash);
  }
  for (const [name, hash] of Object.entries(HASHES)) {
    macs[`Hmac${name}`] = () => new NobleSpi(hash, rawKey);
  }
  const dialects = {
    PBEwithHmacSHA1: BOUNCY_CASTLE,
    PBEwithHmacSHA: BOUNCY_CASTLE,
    HmacPBESHA1: JDK,
  };
  for (const [name, dialect] of Object.entries(dialects)) {
    macs[name] = () => new NobleSpi(sha1, (...args) => pkcs12Key(dialect, ...args));
  }
  return new Provider('Makwa', { digests, macs });
}

export const builtin: Provider = createBuiltin();

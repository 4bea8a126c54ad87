// The home-made hashes: one digest or HMAC of a password and a salt, in any order and encoding.
import { bytesToHex, concatBytes, hexToBytes } from '@noble/hashes/utils.js';
import { encodePassword } from '../core/password.js';
import { encodeBase64 } from '../formats/base64.js';
import { checkChoice, checkOptions, checkString } from '../support/arguments.js';
import { utf8 } from '../support/bytes.js';
import { MakwaError } from '../support/errors.js';
import { digestOf, hashNamed, hmacOf } from './digest.js';
import { anyBase64 } from './format.js';
import { builtIn, type Scheme, unreadable } from './scheme.js';

/** Describes a home-made hash, for `saltedDigest`. */
export interface SaltedDigestOptions {
  /** The scheme's name, which each wrapped hash stores. Default `salted-digest`. */
  name?: string | undefined;
  /** The digest function. */
  algorithm: 'md5' | 'sha1' | 'sha224' | 'sha256' | 'sha384' | 'sha512';
  /** A template of the stored hash, such as `{salt}:{digest}`. */
  format: string;
  /**
   * A template of the text that is hashed, such as `{password}{salt}`. Other text in it, such as a
   * pepper, is hashed too.
   */
  input: string;
  /** A template of an HMAC key, written as `input` is. By default the digest is not an HMAC. */
  key?: string | undefined;
  /**
   * How the digest is stored. The default, `hex`, accepts either letter case. `base64` accepts
   * either alphabet, with or without padding.
   */
  encoding?: 'hex' | 'base64' | undefined;
  /**
   * How the salt is stored. With the default, `text`, it is hashed as it is. Otherwise it is
   * decoded first.
   */
  saltEncoding?: 'text' | 'hex' | 'base64' | undefined;
}

const OPTIONS = [
  'name',
  'algorithm',
  'format',
  'input',
  'key',
  'encoding',
  'saltEncoding',
] as const;
const ALGORITHMS = ['md5', 'sha1', 'sha224', 'sha256', 'sha384', 'sha512'];

const SALT_DECODERS = {
  text: utf8,
  hex: (text: string) => (/^([0-9a-f]{2})*$/i.test(text) ? hexToBytes(text) : undefined),
  base64: anyBase64,
};

/** Splits a template. Even indexes hold literal text, and odd indexes hold field names. */
const partsOf = (template: string): string[] => template.split(/\{(password|salt|digest)\}/);

function checkTemplates(format: string, hashed: string): void {
  const fieldsOf = (template: string): string[] => partsOf(template).filter((_, i) => i % 2);
  const used = new Set(fieldsOf(hashed));
  const expected = used.has('salt') ? 'digest,salt' : 'digest';
  if (used.has('password') && !used.has('digest') && `${fieldsOf(format).sort()}` === expected)
    return;
  const message =
    'input or key must have {password}; format must have {digest} once, and {salt} once if they use it';
  throw new MakwaError('INVALID_ARGUMENT', message);
}

/**
 * Returns a scheme for a home-made hash: one digest or HMAC of a password and a salt. Throws
 * `INVALID_ARGUMENT` for a bad template.
 *
 * @example
 * saltedDigest({ algorithm: 'md5', format: '{digest}:{salt}', input: '{password}{salt}' }); // Joomla 2
 */
export function saltedDigest(options: SaltedDigestOptions): Scheme {
  const given = checkOptions('options', options, OPTIONS);
  const { name = 'salted-digest', key, encoding = 'hex', saltEncoding = 'text' } = given;
  const algorithm = checkChoice('algorithm', given.algorithm, ALGORITHMS);
  const format = checkString('format', given.format);
  const input = checkString('input', given.input);
  checkTemplates(format, `${input} ${checkString('key', key ?? '')}`);
  const isHex = checkChoice('encoding', encoding, ['hex', 'base64']) === 'hex';
  const decodeSalt =
    SALT_DECODERS[checkChoice('saltEncoding', saltEncoding, ['text', 'hex', 'base64'])];

  const { outputLen } = hashNamed(algorithm);
  const groups: Record<string, string> = {
    salt: '(?<salt>.{0,256}?)',
    digest: isHex
      ? `(?<digest>[0-9a-fA-F]{${2 * outputLen}})`
      : `(?<digest>[\\w+/-]{${Math.ceil((4 * outputLen) / 3)}})={0,2}`,
  };
  const source = partsOf(format).map((part, i) =>
    i % 2 ? groups[part] : part.replace(/\W/g, '\\$&'),
  );
  const pattern = new RegExp(`^${source.join('')}$`);
  const encoded = (salt: string, digest: Uint8Array): string =>
    format.replace(/\{(salt|digest)\}/g, (_, field) =>
      field === 'salt' ? salt : (isHex ? bytesToHex : encodeBase64)(digest),
    );

  function parse(stored: string): [salt: string, digest: Uint8Array] | undefined {
    const { salt = '', digest: text } = pattern.exec(stored)?.groups ?? {};
    const digest = text && (isHex ? hexToBytes : anyBase64)(text);
    return digest && decodeSalt(salt) ? [salt, digest] : undefined;
  }

  return builtIn({
    name,
    settings: (stored) => parse(stored)?.[0],
    canonical(stored) {
      const parsed = parse(stored);
      return parsed ? encoded(...parsed) : stored;
    },
    hash(password, salt) {
      const fields: Record<string, Uint8Array> = {
        password: encodePassword(password),
        salt: decodeSalt(salt) ?? unreadable(),
      };
      const filled = (template: string): Uint8Array =>
        concatBytes(...partsOf(template).map((part, i) => (i % 2 ? fields[part]! : utf8(part))));
      const message = filled(input);
      return encoded(
        salt,
        key === undefined ? digestOf(algorithm, message) : hmacOf(algorithm, filled(key), message),
      );
    },
  });
}

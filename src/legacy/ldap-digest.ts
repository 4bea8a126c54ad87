// RFC 2307's {SHA} and its kin: Base64 of the digest of password and salt, and then of the salt.
import { hexToBytes } from '@noble/hashes/utils.js';
import { encodePassword } from '../core/password.js';
import { encodeBase64 } from '../formats/base64.js';
import { digestOf, hashNamed } from './digest.js';
import { anyBase64, type Format, withFormats } from './format.js';
import { fieldsOf, type Scheme, saltOf } from './scheme.js';

const SETTINGS = /^ldap:(md5|sha(?:1|256|384|512))\$([A-Za-z0-9+/]{0,344})\$$/;
const STORED = /^(ldap:(\w+)\$[^$]*\$)([^$]*)$/;
const USUAL_SALTS = [4, 8, 16];

const hashOf = (mark: string): string => mark.toLowerCase().replace(/^sha$/, 'sha1');

function own(mark: string, isSalted: string, bytes: Uint8Array | undefined): string | undefined {
  const end = hashNamed(hashOf(mark)).outputLen;
  if (!bytes || (isSalted ? bytes.length <= end : bytes.length !== end)) return undefined;
  const [digest, salt] = [bytes.subarray(0, end), bytes.subarray(end)].map(encodeBase64);
  return `ldap:${hashOf(mark)}$${salt}$${digest}`;
}

/** Dovecot writes hex under a .HEX suffix, and takes either encoding for a plain MD5. */
const HEX_FORMAT: Format = {
  kind: 'dovecot-hex-digest',
  pattern:
    /\{(?:PLAIN-|LDAP-)?MD5\}([0-9a-f]{32})(?![\w+/=])|\{(S?)(SHA(?:1|256|512)?|MD5)\.(?:HEX|hex)\}((?:[0-9a-f]{2}){16,96})/,
  read: (md5, isSalted, mark = 'md5', hex = md5) => own(mark, isSalted, hexToBytes(hex)),
  isUsual: (md5, isSalted, mark = 'md5', hex = md5) =>
    !isSalted || USUAL_SALTS.includes(hex.length / 2 - hashNamed(hashOf(mark)).outputLen),
};

/** Ory Kratos's name for {MD5}. */
const KRATOS_FORMAT: Format = {
  kind: 'kratos-md5',
  pattern: /\$md5\$([A-Za-z0-9+/]{22}==)/,
  read: (text) => own('md5', '', anyBase64(text)),
};

/** With Spring's {ldap} before it, and with Dovecot's other names for it. */
const BASE64_FORMAT: Format = {
  kind: 'ldap-digest',
  pattern:
    /(?:\{ldap\})?\{(?:(?:LDAP|PLAIN)-(?=MD5))?([Ss]?)((?:SHA|sha)(?:1|256|384|512)?|MD5|md5)(?:\.(?:B|b|BASE|base)64)?\}((?:[A-Za-z0-9+/]{4}){5,100}(?:[A-Za-z0-9+/]{2,3}={0,2})?)/,
  startPattern: /\{S?(?:SHA(?:256|384|512)?|MD5)\}[A-Za-z0-9+/]{8}/,
  read: (isSalted, mark, text) => own(mark, isSalted, anyBase64(text)),
  isUsual(isSalted, mark, text) {
    const saltLength = Number(anyBase64(text)?.length) - hashNamed(hashOf(mark)).outputLen;
    return text.length % 4 === 0 && (!isSalted || USUAL_SALTS.includes(saltLength));
  },
};

/** @internal */
export const LDAP_FORMATS: readonly Format[] = [HEX_FORMAT, KRATOS_FORMAT, BASE64_FORMAT];

/**
 * Returns the scheme for LDAP's `{SHA}`, `{SSHA}`, `{MD5}` and `{SMD5}` hashes, and their SHA-2
 * versions.
 *
 * @example
 * createHasher({ key, schemes: [ldapDigest()] });
 */
export function ldapDigest(): Scheme {
  const scheme: Scheme = {
    name: 'ldap-digest',
    settings(stored) {
      const [, settings = '', hash, digest] = STORED.exec(stored) ?? [];
      const isWhole =
        SETTINGS.test(settings) && anyBase64(digest!)?.length === hashNamed(hash!).outputLen;
      return isWhole ? settings : undefined;
    },
    hash(password, settings) {
      const [hash, salt] = fieldsOf(SETTINGS, settings);
      return settings + encodeBase64(digestOf(hash!, encodePassword(password), saltOf(salt!)));
    },
  };
  return withFormats(scheme, LDAP_FORMATS);
}

// The salted digests and HMACs that Ory Kratos imports. Their Base64 fields describe the recipe.
import { bytesToHex, hexToBytes } from '@noble/hashes/utils.js';
import { encodePassword } from '../core/password.js';
import { encodeBase64 } from '../formats/base64.js';
import { digestOf, hashNamed, hmacOf } from './digest.js';
import { anyBase64, type Format, withFormats } from './format.js';
import { fieldsOf, type Scheme, saltOf } from './scheme.js';

/** The recipe is `hmac`, or the Base64 of a template. The salt of an HMAC is its key. */
const SETTINGS =
  /^kratos:(md5|sha(?:1|224|256|384|512))\$(hmac|pf=[\w+/]{1,344})\$([\w+/]{0,344})\$$/;

const latin1 = (bytes: Uint8Array): string => String.fromCharCode(...bytes);

function own(
  hash: string,
  recipe: string,
  salt: Uint8Array | undefined,
  digest: Uint8Array | undefined,
): string | undefined {
  if (!salt || digest?.length !== hashNamed(hash).outputLen) return undefined;
  return `kratos:${hash}$${recipe}$${encodeBase64(salt)}$${bytesToHex(digest)}`;
}

/** @internal */
export const KRATOS_DIGEST_FORMATS: readonly Format[] = [
  {
    kind: 'kratos-digest',
    pattern:
      /\$(md5|sha(?:1|256|512))\$pf=([A-Za-z0-9+/=]{12,344})\$([A-Za-z0-9+/=]{0,344})\$([A-Za-z0-9+/]{22,86}={0,2})/,
    startPattern: /\$(?:md5|sha\d+)\$pf=/,
    read(hash, template, salt, digest) {
      const bytes = anyBase64(template);
      // Without the password in it, every password would match.
      if (!bytes || !latin1(bytes).includes('{PASSWORD}')) return undefined;
      return own(hash, `pf=${encodeBase64(bytes)}`, anyBase64(salt), anyBase64(digest));
    },
  },
  {
    kind: 'kratos-hmac',
    pattern:
      /\$hmac-(md5|sha(?:1|224|256|384|512))\$([A-Za-z0-9+/]{43,171}={0,2})\$((?:[A-Za-z0-9+/]{4}){0,85}[A-Za-z0-9+/]{2}[A-Za-z0-9+/=]{2})/,
    startPattern: /\$hmac-(?:md5|sha\d+)\$/,
    read(hash, digest, key) {
      const hex = latin1(anyBase64(digest) ?? new Uint8Array());
      return own(
        hash,
        'hmac',
        anyBase64(key),
        /^(?:[0-9a-f]{2})+$/.test(hex) ? hexToBytes(hex) : undefined,
      );
    },
    // The key comes last, so only its padding shows that the string is whole.
    isUsual: (_hash, _digest, key) => key.endsWith('='),
  },
];

function filledTemplate(
  template: Uint8Array,
  salt: Uint8Array,
  password: Uint8Array,
): Uint8Array[] {
  return latin1(template)
    .split(/(\{SALT\}|\{PASSWORD\})/)
    .map((part) => {
      if (part === '{SALT}') return salt;
      return part === '{PASSWORD}' ? password : Uint8Array.from(part, (one) => one.charCodeAt(0));
    });
}

/** @internal */
export function kratosDigest(): Scheme {
  const scheme: Scheme = {
    name: 'kratos-digest',
    settings(stored) {
      const end = stored.lastIndexOf('$') + 1;
      const [settings, hash] = SETTINGS.exec(stored.slice(0, end)) ?? [];
      return hash && stored.length - end === 2 * hashNamed(hash).outputLen ? settings : undefined;
    },
    hash(password, settings) {
      const [hash, recipe, salt] = fieldsOf(SETTINGS, settings) as [string, string, string];
      const bytes = encodePassword(password);
      const digest =
        recipe === 'hmac'
          ? hmacOf(hash, saltOf(salt), bytes)
          : digestOf(hash, ...filledTemplate(saltOf(recipe.slice(3)), saltOf(salt), bytes));
      bytes.fill(0);
      return settings + bytesToHex(digest);
    },
  };
  return withFormats(scheme, KRATOS_DIGEST_FORMATS);
}

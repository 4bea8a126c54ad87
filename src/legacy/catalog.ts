// Every format that we can name, for those who meet hashes without a hasher: upgrades and `inspect`.
import { oncePer } from '../support/cache.js';
import { MakwaError } from '../support/errors.js';
import { ARGON2_SPELLINGS } from './argon2.js';
import { BCRYPT_SPELLINGS } from './bcrypt.js';
import { commonSchemes } from './common.js';
import { DOLLAR_SPELLING } from './dollar-digest.js';
import { FIREBASE_SPELLING, FIRESCRYPT_SPELLING } from './firebase.js';
import { KRATOS_DIGEST_SPELLINGS } from './kratos-digest.js';
import { LDAP_SPELLINGS } from './ldap-digest.js';
import { MD5_CRYPT_SPELLINGS } from './md5-crypt.js';
import { PBKDF2_SPELLINGS } from './pbkdf2.js';
import { PHPASS_SPELLING } from './phpass.js';
import { PREHASHED_BCRYPT_SPELLINGS } from './prehashed-bcrypt.js';
import type { Scheme } from './scheme.js';
import { SCRYPT_SPELLINGS } from './scrypt.js';
import { SHA_CRYPT_SPELLINGS } from './sha-crypt.js';
import { fieldsIn, type Spelling } from './spelling.js';

/** What `commonSchemes` takes. */
export const WRAPPABLE: readonly Spelling[] = [
  ...BCRYPT_SPELLINGS,
  ...ARGON2_SPELLINGS,
  ...PBKDF2_SPELLINGS,
  ...PREHASHED_BCRYPT_SPELLINGS,
  ...SCRYPT_SPELLINGS,
  PHPASS_SPELLING,
  ...MD5_CRYPT_SPELLINGS,
  ...SHA_CRYPT_SPELLINGS,
  ...LDAP_SPELLINGS,
  DOLLAR_SPELLING,
  ...KRATOS_DIGEST_SPELLINGS,
  FIRESCRYPT_SPELLING,
];

/** These need a function or a secret that we lack. Naming one takes only its start. */
const ONLY_NAMED: readonly Spelling[] = [
  FIREBASE_SPELLING,
  { kind: 'bcrypt-2x', pattern: /\$2x?\$\d\d\$[./A-Za-z0-9]{53}/, resembles: 'bcrypt' },
  {
    kind: 'argon2-with-data',
    pattern: /\$argon2(?:id|i|d)\$(?:v=\d\d\$)?(?:[mtp]=\d+,){0,3}(?:keyid|data)=[\w+/=,$]{16,999}/,
    resembles: 'argon2',
  },
  { kind: 'yescrypt', pattern: /\$g?y\$[./\w]{3,20}\$[./\w]{0,86}\$[./\w]{43}/ },
  { kind: 'scrypt-crypt', pattern: /\$7\$[./\w]{11,97}\$[./\w]{43}/ },
  { kind: 'sha1-crypt', pattern: /\$sha1\$\d+\$[./\w]{1,64}\$[./\w]{28}/ },
  { kind: 'sun-md5-crypt', pattern: /\$md5(?:,rounds=\d+)?\$[./\w]{0,64}\$\$?[./\w]{22}/ },
  {
    kind: 'des-crypt',
    pattern: /(?:crypt\$[./\w]{0,5}\$|\{(?:CRYPT|crypt)\})[./A-Za-z0-9]{13}(?![./\w])/,
  },
  { kind: 'nt-hash', pattern: /\$(?:3\$|NT)\$[0-9a-fA-F]{32}/ },
  { kind: 'mysql-native', pattern: /\*[0-9A-F]{40}(?!\w)/ },
  { kind: 'mysql-caching-sha2', pattern: /\$A\$[0-9A-F]{3}\$[^$]{20,40}?[./A-Za-z0-9]{43}/ },
  { kind: 'postgresql-md5', pattern: /(?<!\w)md5[0-9a-f]{32}(?!\w)/ },
  {
    kind: 'scram',
    pattern:
      /SCRAM-SHA-\d+\$\d+:[\w+/=]{1,88}\$[\w+/=:]{28,180}|\{SCRAM-SHA-\d+\}\d+(?:,[\w+/=]{1,88}){3}/,
  },
  { kind: 'md4', pattern: /\{PLAIN-MD4\}[0-9a-f]{32}|\$hmac-md4\$[\w+/=]{44}\$[\w+/=]{0,344}/ },
  { kind: 'sasl-md5', pattern: /\{(?:CRAM|DIGEST|HMAC)-MD5\}[0-9a-f]{32,64}/ },
  {
    kind: 'phpbb-converted',
    pattern: /\$CP\$[\w./$]{32,128}|\$[HP]\\{1,4}2[ay]\$[\w./$\\]{32,128}/,
  },
  { kind: 'atlassian-pbkdf2', pattern: /\{PKCS5S2\}[A-Za-z0-9+/]{64}/ },
  {
    // Not Dovecot's two uses of {MD5}, which can be verified.
    kind: 'spring-encoder',
    pattern:
      /\{(?:pbkdf2|scrypt|sha256|MD4|MD5|SHA-1|SHA-256)(?:@\w{1,32})?\}(?!(?<=MD5\})(?:\$1\$|[0-9a-f]{32}(?!\w)))[\w+/=${}]{32,999}/,
  },
  { kind: 'marked-plaintext', pattern: /\{(?:noop|PLAIN|CLEARTEXT)\}[^\s"',]{1,256}/ },
];

export const SPELLINGS: readonly Spelling[] = [...ONLY_NAMED, ...WRAPPABLE];

/** Too like any other token to be looked for in a file, but telling in a password column. */
const BARE: readonly Spelling[] = [
  { kind: 'hex-digest', pattern: /[0-9a-fA-F]{32}(?:[0-9a-fA-F]{8}){0,12}/, isUnmarked: true },
];

const starting = oncePer(({ source }: RegExp) => new RegExp(`^(?:${source})`));

/** The spelling of a whole hash, or else of what is left of one. */
export function spellingOf(stored: string): Spelling | undefined {
  const isWhole = (spelling: Spelling): boolean => fieldsIn(spelling, stored) !== undefined;
  return (
    SPELLINGS.find(isWhole) ??
    BARE.find(isWhole) ??
    SPELLINGS.find(({ stump }) => stump && starting(stump).test(stored))
  );
}

function unused(): never {
  throw new MakwaError('UNKNOWN_SCHEME', 'bcrypt and Argon2 are verified only through the library');
}

/** Wrapping reads a hash's settings, and never runs its function. */
export const schemesForWrapping = (): Scheme[] => commonSchemes({ bcrypt: unused, argon2: unused });

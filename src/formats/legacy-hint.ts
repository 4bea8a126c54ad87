// Names a legacy hash in an error. Every hasher's bundle has this, so it is not the full catalog.
const FORMATS: readonly [start: RegExp, name: string, scheme?: string][] = [
  [/^.{0,16}(?:\$2[aby]\$|\$bcrypt)/, 'bcrypt', 'commonSchemes({ bcrypt })'],
  [/^.{0,32}\$argon2/, 'Argon2', 'commonSchemes({ argon2 })'],
  [/^.?pbkdf2|^AQAAAA/i, 'PBKDF2'],
  [/^\$?scrypt|^\w{32}:\w{128}$/, 'scrypt'],
  [/^U?\$[PHS]\$/, 'phpass'],
  [/^\$(?:[156]|apr1)\$/, 'Unix crypt'],
  [/^\{S?(?:SHA|MD5)/, 'an LDAP digest'],
  [/^(?:[\da-f]{8}){4,16}$/i, 'a bare digest', 'hexDigest()'],
];

/** Says what the string looks like and which option verifies it, for the commonest formats. */
export function legacyHint(stored: string): string | undefined {
  const [, name, scheme = 'commonSchemes()'] = FORMATS.find(([start]) => start.test(stored)) ?? [];
  return name && `looks like ${name}, but no scheme reads it; add ${scheme} to the option schemes`;
}

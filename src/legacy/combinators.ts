// Schemes made from other schemes.
import { concatBytes } from '@noble/hashes/utils.js';
import type { Password } from '../core/password.js';
import { checkChoice, checkFunction, checkOptions, checkString } from '../support/arguments.js';
import { utf8 } from '../support/bytes.js';
import { MakwaError } from '../support/errors.js';
import { BUILT_IN, builtIn, type Scheme } from './scheme.js';

/** All that `scheme` does, with some of it replaced. It is trusted as far as `scheme` is. */
function derived(scheme: Scheme, changes: Partial<Scheme>): Scheme {
  const made: Scheme = {
    name: scheme?.name,
    settings: checkFunction("the scheme's settings", scheme?.settings).bind(scheme),
    hash: checkFunction("the scheme's hash", scheme.hash).bind(scheme),
    canonical: scheme.canonical?.bind(scheme),
    isExact: scheme.isExact?.bind(scheme),
    ...changes,
  };
  return BUILT_IN in scheme ? builtIn(made) : made;
}

function checkText(name: string, value: unknown): string {
  if (checkString(name, value) !== '') return value as string;
  throw new MakwaError('INVALID_ARGUMENT', `${name} is empty`);
}

/**
 * The hashes of `scheme` behind an application's own prefix. Its name is by default `prefixed-`
 * and that of `scheme`.
 *
 * @example
 * createHasher({ key, schemes: [prefixed('v1:', bcrypt(bcryptjs.hash))] });
 */
export function prefixed(
  prefix: string,
  scheme: Scheme,
  options?: { name?: string | undefined },
): Scheme {
  checkText('the prefix', prefix);
  const { name = `prefixed-${scheme?.name}` } = checkOptions('options', options, ['name']);
  const canonical = (stored: string): string => scheme.canonical?.(stored) ?? stored;
  return derived(scheme, {
    name,
    settings: (stored) =>
      stored.startsWith(prefix) ? scheme.settings(stored.slice(prefix.length)) : undefined,
    hash: async (password, settings) => prefix + (await scheme.hash(password, settings)),
    canonical: (stored) => prefix + canonical(stored.slice(prefix.length)),
  });
}

/**
 * `scheme`, for passwords that had a secret put after them, as by Devise, or before. It keeps its
 * name, so it also reads what `makwa upgrade` wrapped without knowing of the pepper.
 *
 * @example
 * createHasher({ key, schemes: [peppered(process.env.PEPPER, bcrypt(bcryptjs.hash))] });
 */
export function peppered(
  pepper: string | undefined,
  scheme: Scheme,
  options?: { position?: 'before' | 'after' | undefined },
): Scheme {
  const secret = checkText('the pepper', pepper);
  const { position = 'after' } = checkOptions('options', options, ['position']);
  const isBefore = checkChoice('position', position, ['before', 'after']) === 'before';
  function seasoned(password: Password): Password {
    if (typeof password === 'string') return isBefore ? secret + password : password + secret;
    const bytes = new Uint8Array(password);
    return isBefore ? concatBytes(utf8(secret), bytes) : concatBytes(bytes, utf8(secret));
  }
  const { isExact } = derived(scheme, {});
  return derived(scheme, {
    hash: (password, settings) => scheme.hash(seasoned(password), settings),
    // What is lost of a pepper at the end takes nothing from the password.
    isExact:
      isExact &&
      ((password, settings) => isExact(isBefore ? seasoned(password) : password, settings)),
  });
}

// Who may use the helper: holders of the token, and pages of the listed origins.
import { sha256 } from '@noble/hashes/sha2.js';
import { utf8ToBytes } from '@noble/hashes/utils.js';
import { checkToken } from '../../formats/http.js';
import { checkArray, checkString } from '../../support/arguments.js';
import { equalBytes } from '../../support/bytes.js';
import { MakwaError } from '../../support/errors.js';
import type { Call, Reply } from './call.js';

export function tokenCheck(token: string | undefined): (call: Call) => boolean {
  if (token === undefined) return () => true;
  // Comparing digests hides the token's length as well.
  const expected = sha256(utf8ToBytes(checkToken(token)));
  return (call) => {
    const given = /^Bearer +(.*)$/i.exec(call.header('authorization') ?? '')?.[1] ?? '';
    return equalBytes(sha256(utf8ToBytes(given)), expected);
  };
}

export function checkOrigins(origins: readonly string[]): Set<string> {
  for (const origin of checkArray('allowedOrigins', origins)) {
    if (URL.canParse(checkString('an origin', origin)) && new URL(origin).origin === origin)
      continue;
    const message = 'an allowed origin must be written like https://example.com, with no path or *';
    throw new MakwaError('INVALID_ARGUMENT', message);
  }
  return new Set(origins);
}

export const PREFLIGHT: Reply = {
  status: 204,
  headers: {
    'access-control-allow-methods': 'POST',
    'access-control-allow-headers': 'authorization, content-type',
    'access-control-max-age': '7200',
  },
};

export function corsHeaders(origin: string | undefined, allowed: Set<string>): Reply['headers'] {
  if (origin === undefined || !allowed.has(origin)) return {};
  return { 'access-control-allow-origin': origin, 'access-control-expose-headers': 'retry-after' };
}

// mysql2 reads TLS settings only in a form of its own, and would ignore the others in silence.
import { readFileSync } from 'node:fs';
import type { ConnectionOptions, SslOptions } from 'mysql2/promise';
import { MakwaError } from '../../support/errors.js';

const VERIFIED: SslOptions = { rejectUnauthorized: true, verifyIdentity: true };
const UNVERIFIED: SslOptions = { rejectUnauthorized: false };
/** As MySQL's own client, libpq and Prisma name them. */
const MODES: Readonly<Record<string, SslOptions | undefined>> = {
  disabled: undefined,
  disable: undefined,
  false: undefined,
  required: UNVERIFIED,
  require: UNVERIFIED,
  accept_invalid_certs: UNVERIFIED,
  verify_ca: { rejectUnauthorized: true },
  verify_identity: VERIFIED,
  verify_full: VERIFIED,
  strict: VERIFIED,
  true: VERIFIED,
};

export function optionsOfUrl(text: string): ConnectionOptions {
  const url = new URL(text);
  const take = (pattern: RegExp): string | undefined => {
    const [name, value] =
      [...url.searchParams].find(([one, is]) => pattern.test(`${one}=${is}`)) ?? [];
    if (name) url.searchParams.delete(name);
    return value;
  };
  const mode = take(/^(?:ssl[-_]?(?:mode|accept)=|ssl=(?:true|false)$)/i)
    ?.toLowerCase()
    .replace('-', '_');
  if (mode !== undefined && !Object.hasOwn(MODES, mode)) {
    const message = "the URL's ssl-mode must be DISABLED, REQUIRED, VERIFY_CA or VERIFY_IDENTITY";
    throw new MakwaError('INVALID_ARGUMENT', message);
  }
  const [ca, cert, key] = [/^ssl[-_]?(?:ca|rootcert)=/i, /^ssl[-_]?cert=/i, /^ssl[-_]?key=/i]
    .map(take)
    .map((path) => (path === undefined ? undefined : readFileSync(path, 'utf8')));
  const socketPath = take(/^socket=/);
  const ssl = mode === undefined ? (ca ?? cert) && VERIFIED : MODES[mode];

  const options: ConnectionOptions = { uri: url.href };
  // Prisma's sslcert is the server's authority.
  if (ssl) options.ssl = key ? { ...ssl, ca, cert, key } : { ...ssl, ca: ca ?? cert };
  if (socketPath) options.socketPath = socketPath;
  return options;
}

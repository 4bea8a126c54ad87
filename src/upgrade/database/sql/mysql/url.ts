// Translates the parameters of MySQL's own client, Prisma, Rails and SQLAlchemy for mysql2, which
// reads TLS settings only in a form of its own and would ignore the others.
import { readFileSync } from 'node:fs';
import type { ConnectionOptions } from 'mysql2/promise';
import { invalidUrl, percentDecoded, type ServerUrl } from '../url.js';

type Mode = 'disabled' | 'preferred' | 'required' | 'verifyca' | 'verifyidentity';

/** Every name and value is compared in lower case, without - and _. */
const simplified = (text: string): string => text.toLowerCase().replace(/[-_]/g, '');

/** Each `name=value` that selects a mode. If a URL has several, the last one in this list wins. */
const MODE_SETTINGS: readonly [setting: RegExp, mode: Mode][] = [
  [/^(?:sslmode=disabled?|(?:ssl|tls|usessl)=(?:false|0)|ssldisabled=(?:true|1))$/, 'disabled'],
  [/^(?:sslmode|tls)=prefer(?:red)?$/, 'preferred'],
  [/^(?:sslmode=required?|sslaccept=acceptinvalidcerts|tls=skipverify)$/, 'required'],
  [/^(?:(?:use|require)ssl=true|sslverify(?:cert|servercert)?=(?:false|0))$/, 'required'],
  [/^(?:sslmode=verifyca|sslverifycert=(?:true|1))$/, 'verifyca'],
  [/^(?:sslcheckhostname|sslverifyidentity)=(?:false|0)$/, 'verifyca'],
  [
    /^(?:sslmode=verify(?:identity|full)|sslaccept=strict|(?:ssl|tls)=(?:true|1))$/,
    'verifyidentity',
  ],
  [/^(?:sslverify(?:identity|servercert)?|sslcheckhostname)=(?:true|1)$/, 'verifyidentity'],
];
/** Options that reach mysql2 as they are. The rest configure an application's own pool. */
const DRIVER_OPTIONS = [
  'ssl',
  'compress',
  'connectTimeout',
  'localAddress',
  'insecureAuth',
  'enableCleartextPlugin',
  'allowPublicKeyRetrieval',
  'serverPublicKey',
  'password1',
  'password2',
  'password3',
];

export interface ConnectionSettings {
  readonly options: ConnectionOptions;
  /** Set if the URL allows a connection without TLS when the server offers none. */
  readonly isTlsOptional: boolean;
}

function parsedValue(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

export function settingsOf(url: ServerUrl): ConnectionSettings {
  const rest = new Map([...url.parameters].map(([name, value]) => [simplified(name), value]));
  function take(...names: string[]): string | undefined {
    const value = names.map((name) => rest.get(name)).find((one) => one !== undefined);
    for (const name of names) rest.delete(name);
    return value;
  }
  function takeFile(...names: string[]): string | undefined {
    const path = take(...names);
    return path === undefined ? undefined : readFileSync(path, 'utf8');
  }

  let mode: Mode | undefined;
  for (const [setting, itsMode] of MODE_SETTINGS) {
    for (const [name, value] of rest) {
      if (setting.test(`${name}=${simplified(value)}`) && rest.delete(name)) mode = itsMode;
    }
  }
  const ca = takeFile('sslca', 'sslrootcert');
  const cert = takeFile('sslcert');
  const key = takeFile('sslkey');
  const options: ConnectionOptions = {
    host: url.host || 'localhost',
    port: Number(url.port || 3306),
    user: percentDecoded(url.user) || take('user'),
    password: percentDecoded(url.password) || take('password'),
    database: url.database || undefined,
    socketPath: take('socket', 'socketpath', 'unixsocket'),
  };
  const extras: Record<string, unknown> = {
    serverPublicKey: takeFile('serverpublickeypath'),
    allowPublicKeyRetrieval: /^(?:true|1|on)?$/i.test(take('getserverpublickey') ?? 'no'),
  };
  for (const name of DRIVER_OPTIONS) {
    // Prisma's connect_timeout is in seconds, so only mysql2's own name for it counts.
    const text = url.parameters.get(name);
    if (text !== null && rest.delete(simplified(name))) extras[name] = parsedValue(text);
  }
  Object.assign(options, Object.fromEntries(Object.entries(extras).filter(([, value]) => value)));
  if ([...rest.keys()].some((name) => /^(?:ssl|tls)/.test(name))) {
    throw invalidUrl(
      'has a TLS setting that this command does not know. It takes ssl-mode=DISABLED, PREFERRED, ' +
        'REQUIRED, VERIFY_CA or VERIFY_IDENTITY, and ssl-ca, ssl-cert and ssl-key',
    );
  }

  if (!mode && options.ssl) return { options, isTlsOptional: false };
  if (ca ?? cert) mode ??= 'verifyidentity';
  mode ??= options.socketPath ? 'disabled' : 'preferred';
  if (mode !== 'disabled') {
    options.ssl = {
      rejectUnauthorized: mode.startsWith('verify'),
      verifyIdentity: mode === 'verifyidentity',
      // Without a key, Prisma's sslcert is the server's authority.
      ...(key ? { ca, cert, key } : { ca: ca ?? cert }),
    };
  }
  return { options, isTlsOptional: mode === 'preferred' };
}

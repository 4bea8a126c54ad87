// Translates the parameters of libpq, Prisma, Rails and SQLAlchemy for the pg driver, which would
// ignore some of them and misread others.
import { invalidUrl, percentDecoded, type ServerUrl } from '../url.js';

/** libpq's `options=-c search_path=a,b`. A pooler either rejects it or ignores it. */
const PATH_OPTION = /(?:^|\s)(?:-c\s*|--)search[-_]path=((?:\\.|\S)*)/g;
const PATH_PARAMETERS = ['search_path', 'schema_search_path', 'currentSchema'];

/** Splits a list such as `"$user", public` as the server does. */
export function splitSearchPath(text: string): string[] {
  return [...text.matchAll(/"((?:[^"]|"")*)"|[^\s,"]+/g)]
    .map(([bare, quoted]) => quoted?.replaceAll('""', '"') ?? bare.toLowerCase())
    .filter((name) => name !== '');
}

/** The schemas in which the URL says to look for tables, if it names any. */
export function searchPathOf({ parameters }: ServerUrl): string[] | undefined {
  const prismaSchema = parameters.get('schema');
  if (prismaSchema) return [prismaSchema];
  const options = parameters.get('options') ?? process.env.PGOPTIONS ?? '';
  const inOptions = [...options.matchAll(PATH_OPTION)].at(-1)?.[1]?.replace(/\\(.)/g, '$1');
  const text = PATH_PARAMETERS.map((name) => parameters.get(name)).find(Boolean) ?? inOptions;
  return text ? splitSearchPath(text) : undefined;
}

/** The TLS modes to try, in order. Undefined leaves the choice to the driver. */
function sslModesOf(parameters: URLSearchParams): (string | undefined)[] {
  // asyncpg writes it as ssl=require.
  const asyncpgMode = parameters.get('ssl')?.match(/^(?:disable|allow|prefer|require|verify-\w+)$/);
  if (asyncpgMode) parameters.delete('ssl');
  const mode = parameters.get('sslmode') ?? asyncpgMode?.[0];
  const accept = parameters.get('sslaccept');
  const isOptional = mode === 'prefer' || mode === 'allow';
  if (mode === 'disable') return [mode];
  if (accept === 'strict') return ['verify-full'];
  if (isOptional) return [parameters.has('sslrootcert') ? 'verify-full' : 'no-verify', 'disable'];
  if (accept === 'accept_invalid_certs') return ['no-verify'];
  // The driver verifies the certificate under require as well, and prints a warning about that.
  return [mode === 'require' && !parameters.has('uselibpqcompat') ? 'verify-full' : mode];
}

/** The connection strings to try. The second is for a server without TLS, if the URL allows one. */
export function connectionStringsOf(url: ServerUrl): string[] {
  const parameters = new URLSearchParams(url.parameters);
  const options = parameters.get('options')?.replace(PATH_OPTION, '').trim();
  parameters.delete('options');
  if (options) parameters.set('options', options);
  // Prisma's sslcert is the server's authority. For libpq it is the client's, and has a key.
  if (parameters.has('sslcert') && !parameters.has('sslkey') && !parameters.has('sslrootcert')) {
    parameters.set('sslrootcert', parameters.get('sslcert')!);
    parameters.delete('sslcert');
  }
  if (parameters.get('sslrootcert') === 'system') {
    parameters.delete('sslrootcert');
    parameters.set('sslmode', 'verify-full');
  }
  // As parameters these need no more escaping, and a missing host is no special case.
  const { host, port } = url;
  const parts = {
    user: percentDecoded(url.user),
    password: percentDecoded(url.password),
    host,
    port,
  };
  for (const [name, value] of Object.entries(parts)) {
    if (value && !parameters.get(name)) parameters.set(name, value);
  }
  // The driver would not decode these in a path, and unencoded they would hide the host from it.
  if (/[?#]/.test(url.database))
    throw invalidUrl('names a database with ? or #, which pg cannot open');
  return sslModesOf(parameters).map((mode) => {
    if (mode) parameters.set('sslmode', mode);
    return `postgres:///${encodeURI(url.database)}?${parameters}`;
  });
}

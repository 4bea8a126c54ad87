// Decides which schema a table name means, without relying on the session's search_path. Behind a
// pooler, another client may have changed that.
import { MakwaError } from '../../../../support/errors.js';
import type { Connection, TableName } from '../dialect.js';
import { splitSearchPath } from './url.js';

const CANDIDATES = `
  SELECT c.oid, nspname::text, current_user::text, setting, reset_val
  FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace, pg_settings s
  WHERE relname = $1 AND relkind IN ('r', 'p', 'v', 'm', 'f') AND relpersistence <> 't'
    AND s.name = 'search_path'`;
type Candidate = [oid: number, schema: string, user: string, path: string, defaultPath: string];

export interface FoundTable {
  readonly oid: number;
  readonly schema: string;
  /** Where `--where` and triggers look for unqualified names. */
  readonly searchPath: readonly string[];
}

export async function findTable(
  { query }: Connection,
  { schema, name }: TableName,
  urlPath: readonly string[] | undefined,
): Promise<FoundTable | undefined> {
  const candidates = (await query(CANDIDATES, [name])).rows as Candidate[];
  if (candidates.length === 0) return undefined;
  const [, , user, sessionText, defaultText] = candidates[0]!;
  const firstOn = (path: readonly string[]): Candidate | undefined =>
    path
      .map((one) => candidates.find(([, own]) => own === (one === '$user' ? user : one)))
      .find(Boolean);

  const defaultPath = splitSearchPath(defaultText);
  const path = schema === undefined ? urlPath : [schema];
  const found = path
    ? firstOn(path)
    : (firstOn(splitSearchPath(sessionText)) ?? firstOn(defaultPath));
  const isPathChanged = sessionText !== defaultText;
  if (!path && isPathChanged && candidates.length > 1) {
    const choices = candidates.slice(0, 5).map(([, own]) => `${own}.${name}`);
    throw new MakwaError(
      'INVALID_ARGUMENT',
      `${name} is ambiguous, because a pooler or another client has changed this connection's ` +
        `search_path. Give --table its schema: ${choices.join(' or ')}`,
    );
  }
  if (!found) return undefined;
  const [oid, itsSchema] = found;
  const searchPath = urlPath ?? (isPathChanged ? [itsSchema, ...defaultPath] : defaultPath);
  return { oid, schema: itsSchema, searchPath };
}

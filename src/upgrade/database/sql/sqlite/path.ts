// Finds the file that a SQLite URL means. Tools disagree about that, so every reading is tried.
import { realpathSync, statSync } from 'node:fs';
import { isAbsolute, resolve } from 'node:path';
import { MakwaError } from '../../../../support/errors.js';
import { type FileUrl, percentDecoded } from '../url.js';

function readingsOf({ scheme, path }: FileUrl): string[] {
  const bare = path.replace(scheme === 'file' ? /^\/\/(?:localhost(?=\/))?/ : /^\/\//, '');
  // A Windows path follows a slash in a URL.
  const readings = [bare.replace(/^\/(?=[a-z]:[\\/])/i, '')];
  // For SQLAlchemy sqlite:///app.db is relative, and Flask looks for it under instance/.
  if (scheme !== 'file' && /^\/\/\/(?!\/)/.test(path)) {
    readings.push(path.slice(3), `instance/${path.slice(3)}`);
  }
  // Up to version 6, Prisma starts a relative path at the folder of its schema.
  if (scheme === 'file' && !isAbsolute(bare)) readings.push(`prisma/${bare}`);
  const paths = readings.flatMap((reading) => [percentDecoded(reading), reading]);
  return [...new Set(paths.map((one) => resolve(one)))];
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

export function findDatabaseFile(url: FileUrl): string {
  const readings = readingsOf(url);
  const files = [...new Set(readings.filter(isFile).map((path) => realpathSync(path)))];
  if (files.length === 1) return files[0]!;
  if (files.length === 0) {
    throw new MakwaError('DATABASE_FAILED', `there is no file ${readings.join(', nor ')}`);
  }
  throw new MakwaError(
    'INVALID_ARGUMENT',
    `the database URL is ambiguous: it could mean ${files.join(' or ')}. Give an absolute path, as in --url sqlite:/srv/app.db`,
  );
}

import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Hasher } from '../../hasher/interface.js';
import { isHasher } from '../../hasher/internals.js';
import { MakwaError } from '../../support/errors.js';

/** Loads the module of --hasher, and takes its default export, or `hasher`, or its only hasher. */
export async function importHasher(path: string): Promise<Hasher> {
  const module = await import(pathToFileURL(resolve(path)).href).catch((error: Error) => {
    if (error instanceof MakwaError) throw error;
    const advice = /\.[cm]?ts$/.test(path)
      ? '. TypeScript may need NODE_OPTIONS="--import tsx"'
      : '';
    throw new MakwaError('INVALID_ARGUMENT', `cannot import ${path}: ${error.message}${advice}`);
  });
  // A CommonJS module's exports are all inside its default export.
  const exported = { ...module.default, ...module };
  const all = new Set(Object.values(exported).filter(isHasher));
  const hasher = [exported.default, exported.hasher, all.size === 1 && [...all][0]].find(isHasher);
  if (hasher) return hasher;
  throw new MakwaError(
    'INVALID_ARGUMENT',
    `${path} must export the result of createHasher, as default or as hasher`,
  );
}

import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/**
 * The path of a file of the installed package. Undefined in a bundle, where a relative path would
 * lead to somebody else's files.
 */
export function packageFile(relative: string): string | undefined {
  try {
    const here = import.meta.url;
    if (!here.endsWith('/dist/engine/loading/package-file.js')) return undefined;
    return join(dirname(fileURLToPath(here)), '../../..', relative);
  } catch {
    return undefined; // A CommonJS bundle has no import.meta.url.
  }
}

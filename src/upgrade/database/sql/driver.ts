import { createRequire } from 'node:module';
import { join } from 'node:path';
import { MakwaError } from '../../../support/errors.js';

/** An optional peer: beside this package, or else in the project where the command is run. */
export function loadDriver<Module>(name: string, entry = name): Module {
  for (const from of [import.meta.url, join(process.cwd(), 'package.json')]) {
    const require = createRequire(from);
    try {
      require.resolve(entry);
    } catch {
      continue;
    }
    return require(entry);
  }
  const message = `this database needs a driver, which is not installed. Run: npm install ${name}`;
  throw new MakwaError('DATABASE_FAILED', message);
}

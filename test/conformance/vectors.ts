import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/processes.js';

/** The reference's known answers are not part of this project; see CONTRIBUTING.md. */
export const folder = process.env.MAKWA_VECTORS ?? join(ROOT, '../shared/vectors');
export const isMissing = !existsSync(folder);
if (isMissing) console.warn(`Conformance skipped: there is no ${folder}`);

export const read = (name, encoding) => readFileSync(join(folder, name), encoding);

import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Makwa } from 'makwa';
import { base64, privateKey, publicKey } from './fixtures.js';
import { makwa, scratchFolder } from './processes.js';

export const env = { MAKWA_KEY: base64(publicKey) };
const fast = new Makwa(privateKey);
export const hashOf = (i, workFactor, options, maker = fast) =>
  maker.doHashToString(`pw${i}`, Buffer.alloc(16, 0xfb + i), { workFactor, ...options });

export function workspace(input) {
  const cwd = scratchFolder();
  const path = (name) => join(cwd, name);
  writeFileSync(path('in'), input);
  const args = (w, ...rest) => ['upgrade', '--work-factor', `${w}`, '--json', ...rest];
  const upgrade = (w, ...rest) => makwa(args(w, '--out', 'out', ...rest, 'in'), { cwd, env });
  return {
    cwd,
    path,
    args,
    upgrade,
    files: () => readdirSync(cwd).sort(),
    output: () => readFileSync(path('out'), 'latin1'),
  };
}

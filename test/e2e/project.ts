// A user's project, with the package installed in it.
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { inject } from 'vitest';
import { TEST_MODULUS, WORKED_EXAMPLE } from '../../dist/cli/selftest/known-answers.js';
import { hex, released } from '../support/fixtures.js';
import { message } from '../support/model.js';
import { ROOT, scratchFolder, succeed } from '../support/processes.js';

export const { repository, tarball } = inject('packed');

const answers = [
  ...released.keys,
  { public: hex(message(0x30, TEST_MODULUS)), hashes: [WORKED_EXAMPLE] },
];

export function writeFiles(cwd, files) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, name)), { recursive: true });
    writeFileSync(join(cwd, name), text);
  }
}

export function project({
  install = ['--ignore-scripts', tarball],
  npm = ['npm'],
  cwd = scratchFolder(),
  env,
} = {}) {
  writeFiles(cwd, {
    'package.json': '{ "type": "module" }',
    'answers.js': `export const answers = ${JSON.stringify(answers)};`,
    'consumer.js':
      "import { report } from './report.js';\nreport().then((result) => console.log(JSON.stringify(result)));",
  });
  copyFileSync(join(ROOT, 'test/e2e/report.js'), join(cwd, 'report.js'));
  succeed(npm[0], [...npm.slice(1), 'install', '--prefer-offline', ...install], { cwd, env });
  return cwd;
}

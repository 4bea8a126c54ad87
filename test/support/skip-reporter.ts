// As a Vitest reporter, this records every test's outcome in the file that MAKWA_SKIPPED names. Run as a
// script, it lists the tests that were skipped in every run, by file and suite.
import { appendFileSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const file = process.env.MAKWA_SKIPPED;

export default class SkipReporter {
  onTestRunEnd(modules) {
    const lines = modules.flatMap((module) =>
      [...module.children.allTests()].map((test) => {
        const suite = `${module.relativeModuleId}: ${test.fullName.split(' > ')[0]}`;
        return `${JSON.stringify([suite, test.fullName, test.result().state])}\n`;
      }),
    );
    appendFileSync(file, lines.join(''));
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const results = readFileSync(file, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  const idOf = ([suite, name]) => `${suite}\n${name}`;
  const ran = new Set(results.filter(([, , state]) => state !== 'skipped').map(idOf));
  const counts = new Map();
  for (const id of new Set(results.map(idOf))) {
    const [suite] = id.split('\n');
    if (!ran.has(id)) counts.set(suite, (counts.get(suite) ?? 0) + 1);
  }
  for (const [suite, count] of counts) console.log(`${suite} (${count})`);
  if (counts.size === 0) console.log('No test was skipped.');
}

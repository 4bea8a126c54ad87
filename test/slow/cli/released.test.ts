import { expect, test } from 'vitest';
import { makwa } from '../../support/processes.js';

test('the command line is as released', async () => {
  const names = [...makwa(['--help']).stdout.matchAll(/^ {2}([a-z-]+) \[options/gm)].map(
    ([, name]) => name,
  );
  const usage = (name) =>
    makwa([name, '--help'])
      .stdout.match(/^Usage: .*|^ {2}--[a-z-]+( <\w+>)?/gm)
      .join('\n');
  await expect(`${names.map(usage).join('\n')}\n`).toMatchFileSnapshot('../../fixtures/cli.txt');
});

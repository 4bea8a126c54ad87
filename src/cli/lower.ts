import type { Command } from 'commander';
import { MakwaError } from '../support/errors.js';
import { command, keyOption, workFactorOption } from './shared/options.js';
import { openStored } from './shared/stored.js';
import { print } from './shared/terminal.js';

async function run(text: string, options: { key?: string; workFactor: number }): Promise<void> {
  const [makwa, stored, prefix] = await openStored(options.key, text);
  const { workFactor } = makwa.decodeOutput(stored);
  if (options.workFactor > workFactor) {
    const message = `the hash has work factor ${workFactor}, which is already lower than the one given; "makwa upgrade" strengthens it`;
    throw new MakwaError('OUT_OF_RANGE', message);
  }
  print(prefix + makwa.setNewWorkFactor(stored, options.workFactor));
}

export function lower(): Command {
  return command(
    'lower',
    'Lower the work factor of one hash. It takes the private key.',
    'makwa lower --key makwa.key --work-factor 65536 "$STORED"',
  )
    .argument('<stored>', 'the stored hash')
    .addOption(keyOption('the private key'))
    .addOption(workFactorOption('the new one'))
    .action(run);
}

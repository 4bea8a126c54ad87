import type { Command } from 'commander';
import { command, keyOption } from './shared/options.js';
import { openStored } from './shared/stored.js';

async function run(text: string, { key }: { key?: string }): Promise<void> {
  const [makwa, stored] = await openStored(key, text);
  process.stdout.write(Buffer.concat([makwa.unescrow(stored), Buffer.from('\n')]));
}

export function unescrow(): Command {
  return command(
    'unescrow',
    'Print the password of a plain hash. It takes the private key, and a hash made with --no-pre-hash.',
    'makwa unescrow --key makwa.key "$STORED"',
  )
    .argument('<stored>', 'the stored hash')
    .addOption(keyOption('the private key'))
    .action(run);
}

import { type Command, Option } from 'commander';
import { MakwaDelegation } from '../delegation/delegation.js';
import { DELEGATION_KINDS, type DelegationKind } from '../delegation/generate.js';
import { checkEncodable } from '../formats/work-factor.js';
import { checkCreatable, readKey, writeNew } from './shared/files.js';
import { command, keyOption, workFactorOption } from './shared/options.js';
import { note } from './shared/terminal.js';

interface Options {
  key?: string;
  workFactor: number;
  out: string;
  kind: DelegationKind;
}

async function run({ key, workFactor, out, kind }: Options): Promise<void> {
  checkEncodable(workFactor);
  await checkCreatable(out);
  const encodedKey = await readKey(key);
  if (kind === 'random-pairs') note('Without the private key this takes as long as 300 hashes.');
  const bytes = (await MakwaDelegation.generate(encodedKey, workFactor, { kind })).export();
  await writeNew([{ path: out, bytes }]);
  note(`Wrote ${out}: ${kind} for work factor ${workFactor}. Deploy it with the clients.`);
}

export function deleggen(): Command {
  return command(
    'deleggen',
    'Make delegation parameters. Clients need a set for each key and work factor in use.',
    'makwa deleggen --key makwa.pub --work-factor 262144 --out 262144.deleg',
  )
    .addOption(keyOption('the key; a private one is faster'))
    .addOption(workFactorOption('of the hashes to delegate'))
    .requiredOption('--out <file>', 'a new file for the parameters')
    .addOption(new Option('--kind <kind>').choices(DELEGATION_KINDS).default('random-pairs'))
    .action(run);
}

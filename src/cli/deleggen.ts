import { type Command, Option } from 'commander';
import { type Key, loadKey } from '../core/key.js';
import { DELEGATION_KINDS, type DelegationKind, draftParameters } from '../delegation/generate.js';
import { runNow } from '../engine/computation.js';
import { encodeParameters } from '../formats/delegation.js';
import { checkEncodable } from '../formats/work-factor.js';
import { Executor } from '../pool/executor.js';
import { checkCreatable, readKey, writeNew } from './shared/files.js';
import {
  command,
  keyOption,
  threadCount,
  threadsOption,
  workFactorOption,
} from './shared/options.js';
import { ProgressBar } from './shared/progress.js';
import { note } from './shared/terminal.js';

interface Options {
  key?: string;
  workFactor: number;
  out: string;
  kind: DelegationKind;
  threads?: number;
}

async function squareAll(
  key: Key,
  values: readonly Uint8Array[],
  count: number,
  threads: number,
): Promise<Uint8Array[]> {
  const executor = new Executor({ threads }, values.length);
  const bar = new ProgressBar('pairs', values.length);
  let done = 0;
  const square = async (value: Uint8Array): Promise<Uint8Array> => {
    const result = await executor.run({ key, value, count });
    bar.update({ items: ++done, done });
    return result;
  };
  try {
    return await Promise.all(values.map(square));
  } finally {
    bar.clear();
    await executor.close();
  }
}

async function run({ workFactor, out, kind, ...options }: Options): Promise<void> {
  checkEncodable(workFactor);
  const threads = threadCount(options.threads);
  await checkCreatable(out);
  const key = loadKey(await readKey(options.key));
  const draft = draftParameters(key, workFactor, kind);
  const betas = await squareAll(key, draft.bases, workFactor, threads);
  await writeNew([{ path: out, bytes: encodeParameters(runNow(draft.completing(betas))) }]);
  note(`Wrote ${out}: ${kind} for work factor ${workFactor}. Deploy it with the clients.`);
}

export function deleggen(): Command {
  return command(
    'deleggen',
    'Make delegation parameters. Clients need them only for a key without a generator.',
    'makwa deleggen --key makwa.pub --work-factor 262144 --out 262144.deleg',
  )
    .addOption(keyOption('the key; a private one is faster'))
    .addOption(workFactorOption('of the hashes to delegate'))
    .requiredOption('--out <file>', 'a new file for the parameters')
    .addOption(
      new Option('--kind <kind>', 'how masks are made; generator-* needs a key with a generator')
        .choices(DELEGATION_KINDS)
        .default('random-pairs'),
    )
    .addOption(threadsOption())
    .action(run);
}

import { type Command, Option } from 'commander';
import { HASH_NAMES, type HashName } from '../core/kdf.js';
import { createHasher } from '../hasher/hasher.js';
import { DEFAULT_WORK_FACTOR } from '../hasher/policy.js';
import { readKey } from './shared/files.js';
import {
  command,
  keyOption,
  maxWorkFactorOption,
  numberOption,
  workFactorOption,
} from './shared/options.js';
import { readPassword } from './shared/password.js';
import { note, print } from './shared/terminal.js';

interface Options {
  key?: string;
  workFactor: number;
  maxWorkFactor?: number;
  hash: HashName;
  preHash?: boolean;
  postHashLength: number;
  normalize: boolean;
}

async function run({ key, ...options }: Options): Promise<void> {
  const hasher = createHasher({ ...options, key: await readKey(key), threads: 0 });
  const password = await readPassword();
  if (password.length === 0) note('makwa: warning: the password is empty');
  print(await hasher.hash(password));
}

export function hash(): Command {
  return command(
    'hash',
    'Hash a password. It comes from a hidden prompt or standard input, less one final line ending.',
    'makwa hash --key makwa.pub',
    'makwa hash --key makwa.pub --work-factor 1048576 < password.txt',
  )
    .addOption(keyOption())
    .addOption(workFactorOption('the cost').default(DEFAULT_WORK_FACTOR))
    .addOption(
      new Option('--hash <name>', 'the hash function').choices(HASH_NAMES).default('sha256'),
    )
    .option('--pre-hash', 'take passwords of any length (the default)')
    .option('--no-pre-hash', 'limit the length, and let the private key unescrow the password')
    .addOption(
      numberOption('--post-hash-length <bytes>', 'shorten the output; rules out upgrades', 0),
    )
    .option('--no-normalize', 'do not put the password in Unicode form NFC')
    .addOption(maxWorkFactorOption())
    .action(run);
}

import type { Command } from 'commander';
import { unwrap } from '../formats/wrapped.js';
import { assembleHasher } from '../hasher/assemble.js';
import { Policy } from '../hasher/policy.js';
import { commonSchemes, hexDigest, type Scheme } from '../legacy/index.js';
import { readKeys } from './shared/files.js';
import { command, keysOption, maxWorkFactorOption } from './shared/options.js';
import { readPassword } from './shared/password.js';
import { print } from './shared/terminal.js';

interface Options {
  key?: string[];
  maxWorkFactor?: number;
  normalize: boolean;
}

/** The schemes that need no bcrypt or Argon2 library. */
function builtInSchemes(): Scheme[] {
  return [...(['md5', 'sha1', 'sha256', 'sha512'] as const).map(hexDigest), ...commonSchemes()];
}

async function run(stored: string, { key: paths, ...options }: Options): Promise<void> {
  const [key, ...previousKeys] = await readKeys(paths);
  // This command makes no new hash. The lowest work factor is valid under any --max-work-factor.
  const policy = new Policy({ ...options, key: key!, previousKeys, workFactor: 2 });
  const hasher = assembleHasher(policy, {
    threads: 0,
    schemes: unwrap(stored.trim()).wrapping && builtInSchemes(),
  });
  const isMatch = await hasher.verify(await readPassword(), stored);
  process.exitCode = isMatch ? 0 : 1;
  print(isMatch ? 'match' : 'no match');
}

export function verify(): Command {
  return command(
    'verify',
    'Check a password against a stored hash. A wrapped hash that needs bcrypt, Argon2, a pepper or the option "from" needs your own hasher. Exits with 0 for a match, 1 for none, 2 for an error.',
    'makwa verify --key makwa.pub "$STORED" < password.txt',
  )
    .argument('<stored>', 'the stored hash')
    .addOption(keysOption())
    .option('--no-normalize', 'do not put the password in Unicode form NFC')
    .addOption(maxWorkFactorOption())
    .action(run);
}

import { resolve } from 'node:path';
import type { Command } from 'commander';
import { loadKey } from '../core/key.js';
import { MakwaPrivateKey } from '../core/private-key.js';
import { createSuite } from '../core/suite.js';
import { MakwaError } from '../support/errors.js';
import { checkCreatable, writeNew } from './shared/files.js';
import { command, numberOption } from './shared/options.js';
import { note, print } from './shared/terminal.js';

interface Options {
  out?: string;
  private?: string;
  text?: boolean;
  bits: number;
  generator: boolean;
}

async function run({ out, private: privateOut, text, bits, generator }: Options): Promise<void> {
  if (!out && !text) throw new MakwaError('INVALID_ARGUMENT', 'give --out FILE, --text, or both');
  if (out && privateOut && resolve(out) === resolve(privateOut)) {
    throw new MakwaError('INVALID_ARGUMENT', '--out and --private name the same file');
  }
  for (const path of [out, privateOut]) if (path !== undefined) await checkCreatable(path);

  const key = await MakwaPrivateKey.generate(bits);
  const publicKey = key.exportPublic({ generator });
  await writeNew([
    ...(privateOut
      ? [{ path: privateOut, bytes: key.exportPrivate({ generator }), mode: 0o600 }]
      : []),
    ...(out ? [{ path: out, bytes: publicKey }] : []),
  ]);

  if (text) print(Buffer.from(publicKey).toString('base64'));
  note(
    `Made a ${bits}-bit public key${out ? ` in ${out}` : ''}. Back it up: no hash verifies without it.`,
  );
  const { id } = createSuite(loadKey(key), 'sha256');
  note(`Its keyId is ${id}. A hasher that is given this refuses any other key, or a damaged copy.`);
  note(
    privateOut
      ? `The private key is in ${privateOut}. Whoever has it can break every hash made with this key.`
      : 'The factors were discarded: nobody can shortcut or unescrow hashes made with this key.',
  );
}

export function keygen(): Command {
  return command(
    'keygen',
    'Make a key. No file is ever overwritten.',
    'makwa keygen --out makwa.pub',
    'export MAKWA_KEY=$(makwa keygen --text)',
  )
    .option('--out <file>', 'write the public key here')
    .option('--text', 'print the public key as Base64, for MAKWA_KEY')
    .option('--private <file>', 'keep the factors, in this file with mode 0600')
    .addOption(numberOption('--bits <n>', 'the size of the modulus, from 1273 to 32768', 2048))
    .option('--no-generator', 'write the 2014 formats, which the Java reference reads')
    .action(run);
}

// The --env-file option. No file is ever loaded unasked, because it may be a developer's.
import { existsSync } from 'node:fs';
import { parseEnv } from 'node:util';
import { Option } from 'commander';
import { MakwaError } from '../../support/errors.js';
import { readInput } from './files.js';
import { collect } from './options.js';
import { note } from './terminal.js';

export function envFileOption(): Option {
  const description = 'load variables such as DATABASE_URL and MAKWA_KEY from this file first';
  return new Option('--env-file <file>', description).argParser(collect);
}

/** PowerShell writes UTF-16, and other Windows tools start UTF-8 with a byte-order mark. */
function decode(bytes: Buffer): string {
  const mark = bytes.toString('hex', 0, 2);
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[mark] ?? 'utf-8';
  return new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, '\n');
}

/** Prisma and Laravel build the URL from other variables. Only the URL is expanded. */
function expanded(url: string, variables: NodeJS.Dict<string>): string {
  return url.replace(/\$\{(\w+)\}/g, (_, name: string) => {
    const value = process.env[name] || variables[name];
    if (value !== undefined) return value;
    throw new MakwaError('INVALID_ARGUMENT', `DATABASE_URL uses \${${name}}, which is not set`);
  });
}

/**
 * A later file overrides an earlier one, and the environment overrides them all, as in Node. But
 * the variables in `decisive` choose what is written and where, so a conflict in one is an error.
 */
export async function loadEnvFiles(
  paths: readonly string[] = [],
  decisive: readonly string[],
): Promise<void> {
  const variables: NodeJS.Dict<string> = {};
  for (const path of paths) {
    // Node's parser takes a line of only spaces for part of the next variable's name.
    const text = decode(await readInput('the env file', path)).replace(/^[ \t]+(?=\r?$)/gm, '');
    Object.assign(variables, parseEnv(text));
  }
  for (const [name, written = ''] of Object.entries(variables)) {
    const isUrl = name === 'DATABASE_URL' && decisive.includes(name);
    const value = isUrl ? expanded(written, variables) : written;
    const existing = process.env[name];
    if (!existing || existing === written) {
      process.env[name] = value;
    } else if (existing !== value && value !== '') {
      const conflict = `${name} has one value in the environment and another in ${paths.join(' or ')}`;
      if (decisive.includes(name)) {
        throw new MakwaError('INVALID_ARGUMENT', `${conflict}; unset one of them`);
      }
      note(`${conflict}. The environment's value is used.`);
    }
  }
}

/** Adds a hint to an error about a missing setting, if the folder has a .env that was not loaded. */
export function suggestingEnvFile(error: unknown, paths: readonly string[] | undefined): unknown {
  const file = ['.env', '.env.local', '.env.production'].find((name) => existsSync(name));
  if (paths || !file || !(error instanceof MakwaError)) return error;
  const hint = `This folder has ${file}, which is loaded only with --env-file ${file}`;
  return new MakwaError(error.code, `${error.message}. ${hint}`);
}

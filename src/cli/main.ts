#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { MakwaError } from '../support/errors.js';
import { buildAddon } from './build-addon.js';
import { calibrate } from './calibrate.js';
import { deleggen } from './deleggen.js';
import { hash } from './hash.js';
import { inspect } from './inspect.js';
import { keygen } from './keygen.js';
import { lower } from './lower.js';
import { selftest } from './selftest.js';
import { serve } from './serve.js';
import { note } from './shared/terminal.js';
import { unescrow } from './unescrow.js';
import { upgrade } from './upgrade.js';
import { verify } from './verify.js';

const EXIT_ERROR = 2;

function createProgram(): Command {
  const { version } = JSON.parse(
    readFileSync(new URL('../../package.json', import.meta.url), 'utf8'),
  );
  const program = new Command('makwa')
    .description('The Makwa password hash. Any error exits with status 2.')
    .version(version)
    .exitOverride()
    .showHelpAfterError('(--help shows how to use it)')
    .configureOutput({
      // What was typed may be a password, as in --password=… or -p….
      outputError: (text, write) =>
        write(
          text.replace(/(unknown option '(?:--[^=']*|-.)).*/, "$1'").replace(/^error/, 'makwa'),
        ),
    });
  const commands = [keygen, hash, verify, inspect, upgrade, deleggen, serve];
  for (const command of [...commands, unescrow, lower, calibrate, selftest, buildAddon]) {
    program.addCommand(command().copyInheritedSettings(program));
  }
  return program;
}

function fail(error: unknown): void {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : EXIT_ERROR;
    return;
  }
  const { code, message } = error as NodeJS.ErrnoException;
  if (code === 'EPIPE') return; // The reader has what it wanted, as after "| head".
  note(`makwa: ${message}${error instanceof MakwaError ? ` [${code}]` : ''}`);
  process.exitCode = EXIT_ERROR;
}

process.stdout.on('error', fail);
process.stderr.on('error', () => {});
createProgram().parseAsync().catch(fail);

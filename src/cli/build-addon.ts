import type { Command } from 'commander';
import { compile, ownCompiler } from '../engine/building/compile.js';
import { embedAddons } from '../engine/building/embed.js';
import { addonFile, thisPlatform } from '../engine/loading/package-file.js';
import { command } from './shared/options.js';
import { note } from './shared/terminal.js';

async function run({ out, optional }: { out?: string; optional?: boolean }): Promise<void> {
  try {
    await compile(thisPlatform(), ownCompiler(), out ?? addonFile()!);
    if (!out) embedAddons();
    note(`Built ${out ?? addonFile()}`);
  } catch (error) {
    if (!optional) throw error;
    note(`makwa: ${(error as Error).message}. A slower engine will be used.`);
  }
}

export function buildAddon(): Command {
  return command(
    'build-addon',
    'Compile the native engine for this platform. It takes a C compiler: cc, or the one in CC.',
    'npx makwa build-addon',
  )
    .option('--out <file>', 'write it here, for MAKWA_ADDON, and not into the package')
    .option('--optional', 'exit with 0 even if it cannot be built')
    .action(run);
}

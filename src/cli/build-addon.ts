// One compiler call. node-gyp would add Python, a download of headers, and an install script.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, renameSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Command } from 'commander';
import { defaultAddonPath } from '../engine/loading/addon.js';
import { packageFile } from '../engine/loading/package-file.js';
import { MakwaError } from '../support/errors.js';
import { command } from './shared/options.js';
import { note } from './shared/terminal.js';

const COMMON = ['binding.c', 'ring.c', 'limbs.c', 'fma/form.c'];
const KERNELS: Readonly<Record<string, readonly string[]>> = {
  x64: [
    'fma/avx2.c',
    'fma/avx512.c',
    ...['kernel', 'single', 'batch', 'paired'].map((name) => `ifma/${name}.c`),
  ],
  arm64: ['fma/neon.c'],
};
const FLAGS = [
  '-std=gnu11',
  '-O2',
  '-Wall',
  '-Wextra',
  '-ffp-contract=off',
  '-fPIC',
  '-fvisibility=hidden',
  '-shared',
];

function cannotBuild(reason: string): MakwaError {
  return new MakwaError('ENGINE_UNAVAILABLE', `the native addon was not built: ${reason}`);
}

function nodeHeaders(): string {
  const prefixes = [process.env.npm_config_nodedir, join(process.execPath, '../..'), '/usr'];
  const found = prefixes
    .map((prefix) => prefix && join(prefix, 'include/node'))
    .find((folder) => folder && existsSync(join(folder, 'node_api.h')));
  if (found) return found;
  throw cannotBuild('node_api.h was not found; set npm_config_nodedir to a Node installation');
}

function compile(out: string): void {
  if (!KERNELS[process.arch] || process.platform === 'win32') {
    throw cannotBuild('it needs x86-64 or arm64, and Linux, macOS or a BSD');
  }
  const draft = `${out}.${process.pid}`; // Writing over a loaded library would crash its process.
  const args = [
    ...FLAGS,
    ...(process.platform === 'darwin' ? ['-undefined', 'dynamic_lookup'] : []),
    ...['-I', packageFile('native')!, '-I', nodeHeaders(), '-o', draft],
    ...[...COMMON, ...KERNELS[process.arch]!].map((source) => packageFile(`native/${source}`)!),
  ];
  mkdirSync(dirname(out), { recursive: true });
  const [compiler, ...ownFlags] = (process.env.CC?.trim() || 'cc').split(/\s+/);
  const { error, status } = spawnSync(compiler!, [...ownFlags, ...args], {
    stdio: ['ignore', 2, 2],
  });
  if (error) throw cannotBuild(`there is no C compiler "${compiler}"; install gcc, or set CC`);
  if (status !== 0) throw cannotBuild(`${compiler} failed`);
  renameSync(draft, out);
}

function run({ out = defaultAddonPath()!, optional }: { out?: string; optional?: boolean }): void {
  try {
    compile(out);
    note(`Built ${out}`);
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

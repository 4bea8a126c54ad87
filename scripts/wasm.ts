// Compiles the two WebAssembly kernels of native/, with a clang that is itself WebAssembly.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import type { Tree } from '@yowasp/clang';
import { packText } from '../dist/engine/loading/packed-text.js';
import { unlessFresh } from './stamp.js';

const COMMON = ['exports.c', 'ring.c', 'limbs.c', 'signed.c'];
const KERNELS = {
  RELAXED_SIMD: ['-mrelaxed-simd', 'fma/form.c', 'fma/wasm.c'],
  SIMD128: ['simd128.c'],
};
const FLAGS = [
  ...'--target=wasm32 -std=gnu11 -Wall -Wextra -Werror -ffp-contract=off -Oz'.split(' '),
  ...'-msimd128 -ffreestanding -nostdlib -I/'.split(' '),
  '-mllvm=-disable-lsr', // It would turn each load's offset into an addition.
  '-Wl,--no-entry,--strip-all,--compress-relocations',
];

function treeOf(folder: string): Tree {
  const entries = readdirSync(folder, { withFileTypes: true }).map((entry) => {
    const path = `${folder}/${entry.name}`;
    return [entry.name, entry.isDirectory() ? treeOf(path) : readFileSync(path, 'utf8')];
  });
  return Object.fromEntries(entries);
}

// The loader reports its progress on standard output, where `npm pack --json` wants only JSON.
console.log = () => {};
const stderr = (bytes: Uint8Array | null): void => void (bytes && process.stderr.write(bytes));

async function compile(sources: readonly string[]): Promise<Uint8Array> {
  const { commands } = await import('@yowasp/clang');
  const compiling = commands.clang([...FLAGS, ...COMMON, ...sources], treeOf('native'), { stderr });
  const files = await Promise.resolve(compiling).catch(() => process.exit(1));
  return files!['a.out'] as Uint8Array;
}

const [EMBEDDED, FOR_WORKERD] = ['wasm-code.js', 'kernel.wasm'].map(
  (name) => `dist/engine/loading/${name}`,
) as [string, string];
const INPUTS = ['scripts/wasm.ts', 'src/engine/loading/packed-text.ts', 'package-lock.json'];

await unlessFresh('wasm', [...INPUTS, EMBEDDED, FOR_WORKERD], async () => {
  let module = '';
  for (const [name, sources] of Object.entries(KERNELS)) {
    module += `export const ${name} = ${JSON.stringify(packText(await compile(sources)))};\n`;
  }
  writeFileSync(EMBEDDED, module);
  // workerd imports its kernel as a file. It is a server, so it also checks proofs.
  writeFileSync(FOR_WORKERD, await compile([...KERNELS.RELAXED_SIMD, 'primality.c']));
});

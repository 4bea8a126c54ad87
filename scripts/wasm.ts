// Compiles the FMA kernel of native/ to WebAssembly, with a clang that is itself WebAssembly.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { commands, type Tree } from '@yowasp/clang';

const SOURCES = ['exports.c', 'ring.c', 'limbs.c', 'fma/form.c', 'fma/wasm.c'];
const FLAGS = [
  '--target=wasm32',
  '-std=gnu11',
  '-Wall',
  '-Wextra',
  '-Werror',
  '-ffp-contract=off',
  '-msimd128',
  '-mrelaxed-simd',
  '-ffreestanding',
  '-nostdlib',
  '-I/',
  '-Oz',
  ...['-mllvm', '-disable-lsr'], // It would turn each load's offset into an addition.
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
const compiling = commands.clang([...FLAGS, ...SOURCES], treeOf('native'), { stderr });
const files = await Promise.resolve(compiling).catch(() => process.exit(1));
const code = Buffer.from(files!['a.out'] as Uint8Array);
writeFileSync('dist/engine/loading/kernel.wasm', code);
writeFileSync(
  'dist/engine/loading/wasm-code.js',
  `export const WASM_HEX = '${code.toString('hex')}';\n`,
);

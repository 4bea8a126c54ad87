// What is made of tsc's output: the threads' scripts, and the build that require() can always load.
import {
  chmodSync,
  cpSync,
  existsSync,
  readdirSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { type BuildOptions, build, type Plugin } from 'esbuild';
import { embedAddons } from '../dist/engine/building/embed.js';

const ENTRIES = {
  index: 'index.js',
  helper: 'remote/helper/index.js',
  jca: 'jca/index.js',
  legacy: 'legacy/index.js',
  upgrade: 'upgrade/index.js',
  solver: 'remote/solver/index.js',
  'better-auth': 'integrations/better-auth/index.js',
  'better-auth-client': 'integrations/better-auth/client.js',
};
const NODE: BuildOptions = {
  bundle: true,
  platform: 'node',
  target: 'node20',
  logLevel: 'warning',
};
const BROWSER: BuildOptions = {
  bundle: true,
  minify: true,
  target: 'es2022',
  define: { 'globalThis.Buffer': 'undefined' },
};

function replacingAddonCode(replacement: {
  path: string;
  external?: boolean;
  namespace?: string;
}): Plugin {
  return {
    name: 'addon-code',
    setup(bundler) {
      bundler.onResolve({ filter: /addon-code\.js$/ }, () => replacement);
      bundler.onLoad({ filter: /./, namespace: 'none' }, () => ({
        contents: 'export const PACKED_ADDONS = {};',
      }));
    },
  };
}

async function writeWorker(): Promise<void> {
  const { outputFiles } = await build({
    ...NODE,
    entryPoints: ['dist/pool/worker.js'],
    minify: true,
    write: false,
    define: { 'import.meta.url': '""' },
    plugins: [replacingAddonCode({ path: 'addon-code', namespace: 'none' })],
  });
  // Whether an evaluated script has require() depends on the runtime and its flags.
  const code = `((require) => {${outputFiles[0]!.text}})(process.getBuiltinModule ?? require)`;
  writeFileSync(
    'dist/pool/worker-code.js',
    `export const WORKER_CODE = ${JSON.stringify(code)};\n`,
  );
}

async function writeWebWorker(): Promise<void> {
  const { outputFiles } = await build({
    entryPoints: ['dist/pool/web-worker.js'],
    ...BROWSER,
    write: false,
  });
  const code = JSON.stringify(outputFiles[0]!.text);
  writeFileSync('dist/pool/web-worker-code.js', `export const WEB_WORKER_CODE = ${code};\n`);
}

/** A plain script, in a CommonJS folder, so that a tag, import and require() can all load this one file. */
async function writeForm(): Promise<void> {
  await build({
    entryPoints: ['dist/integrations/form/index.js'],
    outfile: 'dist/form/makwa-form.js',
    ...BROWSER,
  });
  cpSync('dist/integrations/form/index.d.ts', 'dist/form/makwa-form.d.ts');
  writeFileSync('dist/form/package.json', '{ "type": "commonjs", "sideEffects": true }\n');
}

async function writeCommonJs(): Promise<void> {
  const getters = Object.entries(ENTRIES).map(
    ([name, file]) => `get '${name}'() { return require('./${file}'); }`,
  );
  const prelude = [
    "'use strict';",
    "const { TextDecoder, TextEncoder } = require('node:util'); // Jest's jsdom hides them.",
    "const moduleUrl = () => require('node:url').pathToFileURL(__filename).href;",
    'const importMeta = { get url() { return moduleUrl(); } };',
  ];
  await build({
    ...NODE,
    stdin: { contents: `module.exports = { ${getters.join()} };`, resolveDir: 'dist' },
    outfile: 'dist/require/bundle.cjs',
    external: ['better-auth', '@better-auth/core'],
    banner: { js: prelude.join('\n') },
    define: { 'import.meta.url': 'importMeta.url' },
    plugins: [replacingAddonCode({ path: './addon-code.cjs', external: true })],
  });
}

/** require() gets the same module as import wherever it can, and both get the same types. */
function writeEntries(): void {
  const isWanted = (path: string): boolean =>
    !/^dist[\\/]cli\b/.test(path) && (path.endsWith('.d.ts') || statSync(path).isDirectory());
  cpSync('dist', 'build/types', { recursive: true, filter: isWanted });
  cpSync('build/types', 'dist/require/types', { recursive: true });
  rmSync('build/types', { recursive: true });
  writeFileSync('dist/require/types/package.json', '{ "type": "commonjs" }\n');
  writeFileSync('dist/require/empty.cjs', 'module.exports = {};\n');
  writeFileSync('dist/require/empty.d.cts', 'export {};\n');
  // A bundler can require() the modules, so "#commonjs" spares it the second copy.
  for (const [name, file] of Object.entries(ENTRIES)) {
    const code = `try {\n  module.exports = require('../${file}');\n} catch {\n  module.exports = require('#commonjs')['${name}'];\n}\n`;
    writeFileSync(`dist/require/${name}.cjs`, code);
    for (const ending of ['cts', 'mts']) {
      writeFileSync(`dist/require/${name}.d.${ending}`, `export * from './types/${file}';\n`);
    }
  }
}

/** tsc never deletes, so the output of a moved source file would otherwise be packed and tested. */
function removeOrphans(): void {
  for (const path of readdirSync('dist', { recursive: true, encoding: 'utf8' })) {
    const [, name] = /^(.*)\.d\.ts$/.exec(path) ?? [];
    if (!name || existsSync(`src/${name}.ts`)) continue;
    for (const ending of ['d.ts', 'js']) rmSync(`dist/${name}.${ending}`, { force: true });
  }
}

rmSync('dist/require', { recursive: true, force: true });
removeOrphans();
writeEntries();
embedAddons();
chmodSync('dist/cli/main.js', 0o755); // For examples/postgres, which links to this folder.
await writeWorker();
await writeWebWorker();
await writeForm();
await writeCommonJs();

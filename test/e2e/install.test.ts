// The package as users get it: from a tarball or a git URL, in empty folders, bundled or not.
import { copyFileSync, cpSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import { beforeAll, describe, expect, test } from 'vitest';
import { TEST_MODULUS, WORKED_EXAMPLE } from '../../dist/selftest/known-answers.js';
import { engines, hex, released } from '../support/fixtures.js';
import { message } from '../support/model.js';
import { ROOT, run, scratchFolder, succeed } from '../support/processes.js';
import { tool } from './tools.js';

const [best] = engines;
const answers = [
  ...released.keys,
  { public: hex(message(0x30, TEST_MODULUS)), hashes: [WORKED_EXAMPLE] },
];
const NODE = process.execPath;
const allRightOn = (engine) => `${JSON.stringify({ engine, allRight: true })}\n`;

function project(...installArgs) {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'package.json'), '{ "type": "module" }');
  writeFileSync(join(cwd, 'answers.js'), `export const answers = ${JSON.stringify(answers)};`);
  copyFileSync(join(ROOT, 'test/e2e/consumer.js'), join(cwd, 'consumer.js'));
  succeed('npm', ['install', '--prefer-offline', ...installArgs], { cwd });
  return cwd;
}

function expectWorking(cwd) {
  expect(succeed(NODE, ['consumer.js'], { cwd })).toBe(allRightOn(best));
  const command = (args, input) =>
    succeed(join(cwd, 'node_modules/.bin/makwa'), args, { cwd, input });
  command(['keygen', '--out', 'key']);
  expect(command(['verify', '--key', 'key', command(['hash', '--key', 'key'], 'pw')], 'pw')).toBe(
    'match\n',
  );
}

let repository;
let tarball;
let cwd;

beforeAll(() => {
  // A copy of the working tree, so that packing rebuilds nothing under the other suites.
  repository = scratchFolder();
  const files = succeed('git', ['ls-files', '-co', '--exclude-standard'], { cwd: ROOT })
    .trim()
    .split('\n');
  for (const file of files) cpSync(join(ROOT, file), join(repository, file));
  const git = (...args) =>
    succeed('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], {
      cwd: repository,
    });
  git('init');
  git('add', '.');
  git('commit', '-m', 'Test');
  succeed('npm', ['ci', '--prefer-offline', '--ignore-scripts'], { cwd: repository });
  tarball = join(
    repository,
    JSON.parse(succeed('npm', ['pack', '--json'], { cwd: repository }))[0].filename,
  );
  cwd = project('--ignore-scripts', tarball);
});

test('from the tarball, with no install script', () => expectWorking(cwd));

test('from a git URL', () => expectWorking(project(`git+file://${repository}`)));

test('a platform without the addon gets openssl, and one command builds it', () => {
  const bare = project(tarball);
  rmSync(join(bare, 'node_modules/makwa/build'), { recursive: true });
  expect(succeed(NODE, ['consumer.js'], { cwd: bare })).toBe(allRightOn('openssl'));
  succeed('npx', ['makwa', 'build-addon'], { cwd: bare });
  expect(succeed(NODE, ['consumer.js'], { cwd: bare })).toBe(allRightOn(best));
});

const NODES = {
  'Node 20.19': tool('node-oldest/bin/node'),
  'the newest Node': tool('node-newest/bin/node'),
};

test.each(Object.entries(NODES))('require gives the same module as import on %s', (_, node) => {
  const code = `const { MakwaError } = require('makwa');
    const names = [require('makwa/helper').createHelper.name, require('makwa/jca').Mac.name];
    import('makwa').then((module) => console.log(module.MakwaError === MakwaError, ...names));`;
  expect(run(node, ['-e', code], { cwd })).toMatchObject({
    stdout: 'true createHelper Mac\n',
    stderr: '',
  });
});

describe.each([
  ...Object.entries(NODES).map(([name, node]) => [name, node, []]),
  ['Bun', tool('@oven/bun-linux-x64/bin/bun'), []],
  [
    'Deno',
    tool('@deno/linux-x64-glibc/deno'),
    ['run', '--allow-read', '--allow-env', '--allow-ffi', '--allow-sys'],
  ],
])('the same known answers on %s', (name, binary, args) => {
  const env = { DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' };
  const output = (more) =>
    JSON.parse(succeed(binary, [...args, 'consumer.js'], { cwd, env: { ...env, ...more } }));

  test('with the addon and without it', () => {
    const withoutAddon = output({ MAKWA_ADDON: 'missing.node' });
    const expected = name.includes('Node') ? 'openssl' : 'bigint';
    expect(withoutAddon).toEqual({ engine: expected, allRight: true });
    expect(output()).toEqual({ engine: best === 'native' ? best : expected, allRight: true });
  });
});

describe('types', () => {
  const SOURCE = `import { createHasher, MakwaError } from 'makwa';
    import { createHelper } from 'makwa/helper';
    import { Mac } from 'makwa/jca';
    const legacy = async (password: string, stored: string) => password === stored;
    export const ok: Promise<boolean> = createHasher({ key: '', legacy }).verify('pw', null);
    export const reply: Promise<Response> = createHelper({ keys: [] }).fetch(new Request(''));
    export const tag: Uint8Array = Mac.getInstance('HmacMD5').doFinal();
    // @ts-expect-error: the codes are a closed union
    export const isKnown = (error: MakwaError) => error.code === 'NO_SUCH_CODE';`;

  test.each([
    ['nodenext', 'nodenext', ['esm.mts', 'cjs.cts']],
    ['bundler', 'preserve', ['esm.mts']],
  ])('resolve under %s, without @types/node', (moduleResolution, module, files) => {
    for (const file of files) writeFileSync(join(cwd, file), SOURCE);
    const compilerOptions = {
      moduleResolution,
      module,
      target: 'es2022',
      strict: true,
      noEmit: true,
      types: [],
    };
    writeFileSync(join(cwd, 'tsconfig.json'), JSON.stringify({ compilerOptions, files }));
    expect(run(join(ROOT, 'node_modules/.bin/tsc'), [], { cwd })).toMatchObject({
      stdout: '',
      status: 0,
    });
  });

  test('publint and arethetypeswrong are clean', () => {
    expect(succeed(NODE, [tool('.bin/publint'), 'run', tarball, '--strict'])).toContain('All good');
    expect(succeed(NODE, [tool('.bin/attw'), tarball, '--no-definitely-typed'])).toContain(
      'No problems found',
    );
  });
});

describe('bundled by esbuild', () => {
  function bundle(file, options) {
    const outfile = join(scratchFolder(), file);
    const { warnings } = buildSync({
      absWorkingDir: cwd,
      entryPoints: ['consumer.js'],
      bundle: true,
      outfile,
      ...options,
    });
    expect(warnings).toEqual([]);
    return (env) => succeed(NODE, [outfile], { cwd: dirname(outfile), env });
  }

  test.each([
    ['esm', 'app.mjs'],
    ['cjs', 'app.cjs'],
  ])('for Node as %s, away from node_modules', (format, file) => {
    const runBundle = bundle(file, { platform: 'node', format });
    expect(runBundle()).toBe(allRightOn('openssl'));
    const build = join(cwd, 'node_modules/makwa/build');
    expect(runBundle({ MAKWA_ADDON: join(build, readdirSync(build)[0]) })).toBe(allRightOn(best));
  });

  test('for the browser, with no Buffer', () => {
    const runBundle = bundle('app.mjs', {
      platform: 'browser',
      format: 'esm',
      define: { 'globalThis.Buffer': 'undefined' },
    });
    expect(runBundle()).toBe(allRightOn('bigint'));
  });

  const browserBundle = (contents) =>
    buildSync({
      stdin: { contents, resolveDir: cwd },
      bundle: true,
      minify: true,
      format: 'esm',
      write: false,
      metafile: true,
    });

  test('the hasher is at most 20 kB, minified and gzipped', () => {
    const { length } = gzipSync(
      browserBundle("export { createHasher } from 'makwa'").outputFiles[0].contents,
    );
    console.log(`The hasher for the browser: ${length} bytes`);
    expect(length).toBeLessThanOrEqual(20_000);
  });

  test('the main entry reaches neither makwa/jca nor the older digests', () => {
    const inputs = Object.keys(browserBundle("export * from 'makwa'").metafile.inputs);
    expect(inputs.filter((path) => /\/(jca\/|legacy|hmac)/.test(path))).toEqual([
      expect.stringMatching(/hashes\/hmac\.js$/),
    ]);
  });
});

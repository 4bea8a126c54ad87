// Applications built as their users would build them, and run from only what would be deployed.
import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, relative } from 'node:path';
import { promisify } from 'node:util';
import { buildSync } from 'esbuild';
import { afterAll, describe, expect, test, vi } from 'vitest';
import { base64, engineNames, publicKey } from '../support/fixtures.js';
import { freePort, ROOT, run, scratchFolder, start, succeed } from '../support/processes.js';
import { project, writeFiles } from './project.js';
import { BUN, NODE_24, ON_NODE_24, tool } from './tools.js';

const [best] = engineNames;
const env = { MAKWA_KEY: base64(publicKey) };
const AT_BEST = { engine: best, isMatch: true, mainThreadIsFree: true };

/** Its first lines are the README's. The kernel's own counts show which thread did the work. */
const LOGIN = `import { readFileSync } from 'node:fs';
  import { createHasher } from 'makwa';
  const hasher = createHasher({ key: () => process.env.MAKWA_KEY });

  function ticks(path) {
    const fields = readFileSync(path + '/stat', 'utf8').split(') ').pop().split(' ');
    return Number(fields[11]) + Number(fields[12]);
  }
  export async function login() {
    const stored = await hasher.hash('pw');
    const count = () => [ticks('/proc/self/task/' + process.pid), ticks('/proc/self')];
    const before = count();
    let isMatch = true;
    for (let i = 0; i < 12; i++) isMatch &&= await hasher.verify('pw', stored);
    const [main, all] = count().map((after, i) => after - before[i]);
    return { engine: (await hasher.status()).engine, isMatch, mainThreadIsFree: main < all / 2 };
  }`;
const MAIN =
  "import { login } from './login.js';\nlogin().then((result) => console.log(JSON.stringify(result)));";

describe('one file', () => {
  const cwd = project();
  writeFiles(cwd, {
    'login.js': LOGIN,
    'main.js': MAIN,
    'required.cjs':
      LOGIN.replace(/import (.*) from (.*);/g, 'const $1 = require($2);').replace('export ', '') +
      MAIN.replace(/^import.*/, ''),
  });
  const required = createRequire(tool('/'));
  const esbuild = (options) => (outfile) =>
    expect(
      buildSync({
        absWorkingDir: cwd,
        entryPoints: ['main.js'],
        bundle: true,
        platform: 'node',
        outfile,
        ...options,
      }).warnings,
    ).toEqual([]);
  const BUNDLERS = {
    'esbuild, as a module': ['app.mjs', esbuild({ format: 'esm' })],
    'esbuild, as minified CommonJS': [
      'app.cjs',
      esbuild({ format: 'cjs', minify: true, keepNames: true }),
    ],
    'esbuild, from require': ['app.cjs', esbuild({ entryPoints: ['required.cjs'] })],
    'Rollup, which names no platform': [
      'app.mjs',
      async (file) => {
        const plugins = [required('@rollup/plugin-node-resolve').nodeResolve()];
        await (await required('rollup').rollup({ input: join(cwd, 'main.js'), plugins })).write({
          file,
        });
      },
    ],
    webpack: [
      'main.js',
      async (file) => {
        const options = {
          context: cwd,
          entry: './main.js',
          target: 'node',
          mode: 'production',
          output: { path: join(file, '..') },
        };
        expect((await promisify(required('webpack'))(options)).compilation.errors).toEqual([]);
      },
    ],
  };

  /** Runs with the project's packages out of reach. */
  function deployed(command, args, more) {
    succeed('mv', ['node_modules', 'hidden'], { cwd });
    const result = run(command, args, { cwd: scratchFolder(), env: { ...env, ...more } });
    succeed('mv', ['hidden', 'node_modules'], { cwd });
    return { ...JSON.parse(result.stdout || '{}'), stderr: result.stderr };
  }

  test.each(Object.keys(BUNDLERS))('%s', async (name) => {
    const [file, bundle] = BUNDLERS[name];
    const out = join(scratchFolder(), file);
    const TMPDIR = scratchFolder();
    await bundle(out);
    expect(deployed(process.execPath, [out], { TMPDIR })).toEqual({ ...AT_BEST, stderr: '' });
    expect(readdirSync(TMPDIR)).toEqual([]);
    expect(statSync(out).size < 1e6).toBe(true);
  });

  test('bun build --compile', () => {
    const out = join(scratchFolder(), 'app');
    succeed(BUN, ['build', '--compile', 'main.js', '--outfile', out], {
      cwd,
      env: { DO_NOT_TRACK: '1' },
    });
    expect(deployed(out, [])).toEqual({ ...AT_BEST, stderr: '' });
  });

  test('with no temporary folder to use it keeps its threads, and warns once', () => {
    const out = join(scratchFolder(), 'app.mjs');
    esbuild({ format: 'esm' })(out);
    const TMPDIR = '/proc/self';
    const { stderr, ...result } = deployed(NODE_24, [out], { TMPDIR });
    expect(result).toEqual({ ...AT_BEST, engine: 'wasm' });
    expect(stderr.match(/MAKWA_SLOW.*/g)).toEqual([expect.stringContaining('set TMPDIR')]);
    expect(deployed(NODE_24, [out], { TMPDIR, MAKWA_ENGINE: 'wasm' }).stderr).toBe('');
  });

  test('for a browser, with no Buffer, the answers are right and Node warns', () => {
    const out = join(scratchFolder(), 'app.mjs');
    esbuild({
      entryPoints: ['consumer.js'],
      platform: 'browser',
      format: 'esm',
      define: { 'globalThis.Buffer': 'undefined' },
    })(out);
    expect(deployed(NODE_24, [out])).toMatchObject({
      engine: 'wasm',
      allRight: true,
      stderr: expect.stringContaining('bundled for a browser'),
    });
  });
});

describe('frameworks', () => {
  // Inside this folder, so that they find their own packages above them.
  const apps = join(ROOT, 'test/e2e/build/servers');
  mkdirSync(apps, { recursive: true });
  afterAll(() => rmSync(apps, { recursive: true }));
  const quiet = {
    ...ON_NODE_24,
    NEXT_TELEMETRY_DISABLED: '1',
    NUXT_TELEMETRY_DISABLED: '1',
    NODE_ENV: 'production',
  };

  async function expectAtBest({ files, build, output, server, more }) {
    const cwd = project({ cwd: mkdtempSync(`${apps}/app-`) });
    writeFiles(cwd, { 'login.js': LOGIN, ...files });
    succeed(NODE_24, build, { cwd, env: quiet }); // With no key.
    const deployed = scratchFolder();
    const port = await freePort();
    cpSync(join(cwd, output), deployed, { recursive: true, verbatimSymlinks: true });
    rmSync(cwd, { recursive: true });

    const address = { PORT: `${port}`, HOST: '127.0.0.1', HOSTNAME: '127.0.0.1' };
    const child = start(NODE_24, [server(cwd)], {
      cwd: deployed,
      env: { ...env, ...quiet, ...address },
      stdio: ['ignore', 'ignore', 'inherit'],
    });
    const response = await vi.waitFor(() => fetch(`http://127.0.0.1:${port}/api/login`), 60_000);
    expect(await response.json()).toEqual(AT_BEST);
    await more?.(`http://127.0.0.1:${port}`);
    child.kill();
  }

  test.each([[[]], [['makwa']]])(
    'Next.js, standalone, with the externals %j',
    (serverExternalPackages) => {
      const root = join(apps, '../..');
      const config = { output: 'standalone', outputFileTracingRoot: root, serverExternalPackages };
      return expectAtBest({
        files: {
          'next.config.mjs': `export default ${JSON.stringify(config)};`,
          'app/api/edge/route.js': `import { scrypt } from 'makwa/legacy';
            export const runtime = 'edge';
            export const GET = async () => new Response(await scrypt().hash('pw', '${'ab'.repeat(16)}'));`,
          'app/api/login/route.js':
            "import { login } from '../../../login.js';\nexport const GET = async () => Response.json(await login());",
        },
        build: [tool('next/dist/bin/next'), 'build'],
        more: async (url) =>
          expect(await (await fetch(`${url}/api/edge`)).text()).toMatch(/^(ab){16}:\w{128}$/),
        output: '.next/standalone',
        server: (cwd) => join(relative(root, cwd), 'server.js'),
      });
    },
  );

  test('Nuxt', () =>
    expectAtBest({
      files: {
        'nuxt.config.js': "export default { compatibilityDate: '2025-09-01', ssr: false };",
        'app/app.vue': '<template><p /></template>',
        'server/api/login.js':
          "import { login } from '../../login.js';\nexport default defineEventHandler(login);",
      },
      build: [tool('nuxt/bin/nuxt.mjs'), 'build'],
      output: '.output',
      server: () => 'server/index.mjs',
    }));
});

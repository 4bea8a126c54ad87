import { mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { base64, publicKey } from '../support/fixtures.js';
import { ROOT, run, succeed } from '../support/processes.js';
import { project, writeFiles } from './project.js';
import { NODE_24, tool } from './tools.js';

// Inside this folder, so that Metro finds its own packages above it.
const apps = join(ROOT, 'test/e2e/.apps');
afterAll(() => rmSync(apps, { recursive: true }));

test('Metro takes the portable files, and Hermes compiles its bundle', () => {
  mkdirSync(apps, { recursive: true });
  const cwd = project({ cwd: mkdtempSync(`${apps}/app-`) });
  writeFiles(cwd, {
    // React Native's own defaults, less what needs the whole framework.
    'metro.config.cjs': `module.exports = {
      watchFolders: ['${tool('')}'],
      maxWorkers: 1,
      cacheStores: [],
      resolver: { unstable_conditionNames: ['react-native'], useWatchman: false },
    };`,
    'babel.config.cjs':
      "module.exports = { presets: [['module:@react-native/babel-preset', { enableBabelRuntime: false }]] };",
    'index.js': `import { createHasher } from 'makwa';
      import { commonSchemes } from 'makwa/legacy';
      require('makwa/solver');
      const hasher = createHasher({ key: '${base64(publicKey)}', workFactor: 64, schemes: commonSchemes() });
      hasher.hash('pw').then((stored) => hasher.verify('pw', stored)).then(console.log);`,
  });
  const args = [
    'build',
    'index.js',
    '-c',
    'metro.config.cjs',
    '--platform',
    'ios',
    '--minify',
    'false',
    '-O',
    'out.js',
  ];
  succeed(NODE_24, [tool('metro/src/cli.js'), ...args], { cwd });
  expect(readFileSync(join(cwd, 'out.js'), 'utf8')).not.toMatch(
    /import\.meta|PACKED_ADDONS|WORKER_CODE/,
  );
  const hermes = tool('hermes-compiler/hermesc/linux64-bin/hermesc');
  expect(run(hermes, ['-w', '-emit-binary', '-out', 'out.hbc', 'out.js'], { cwd })).toMatchObject({
    status: 0,
    stderr: '',
  });
  expect(
    succeed(NODE_24, ['--input-type=commonjs', '-'], { input: readFileSync(join(cwd, 'out.js')) }),
  ).toBe('true\n');
});

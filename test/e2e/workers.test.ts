// The hasher in a page: which kernel it gets, and which thread does the work.
import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { released } from '../support/fixtures.js';
import { succeed } from '../support/processes.js';
import { hashOf } from '../support/tables.js';
import { BROWSERS, bundled, outcomeIn } from './browsers.js';
import { project, writeFiles } from './project.js';
import { NODE_24, tool } from './tools.js';

const { public: key, hashes } = released.keys[1];
const ENDLESS = hashOf(0, 2 ** 30);
const quick = hashes.filter(({ stored }) => !stored.includes('_r217_'));
const checking = (options = '', before = '') => `import { createHasher } from 'makwa';
  let violations = 0;
  addEventListener('securitypolicyviolation', () => violations++);
  ${before}
  globalThis.outcome = (async () => {
    const hasher = createHasher({ key: '${key}', ${options} });
    const verdicts = await Promise.all(${JSON.stringify(quick)}.map(({ password, stored }) => hasher.verify(password, stored)));
    const { kernel = 'none', threads } = await hasher.status();
    await new Promise((resolve) => setTimeout(resolve, 100));
    return { kernel, onThreads: threads > 0, allRight: verdicts.every(Boolean), violations };
  })();`;
const AT_BEST = { kernel: 'relaxed-simd', onThreads: true, allRight: true, violations: 0 };
const FULL_SPEED = "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; worker-src blob:";

describe.each(Object.keys(BROWSERS))('%s', (name) => {
  let browser;
  beforeAll(async () => {
    browser = await BROWSERS[name]();
  });
  afterAll(() => browser.close());
  const outcomeOf = (code, options) => outcomeIn(browser, bundled(code), options);
  const violations = expect.toSatisfy((count) => count > 0);

  test.each([
    [FULL_SPEED, AT_BEST],
    ["script-src 'self' 'wasm-unsafe-eval'", { ...AT_BEST, onThreads: false, violations }],
    ["script-src 'self'; worker-src blob:", { ...AT_BEST, kernel: 'none', violations }],
  ])('under %s', async (policy, expected) => {
    expect(await outcomeOf(checking(), { policy })).toEqual(expected);
  });

  test('a page can opt out of both attempts', async () => {
    const code = checking('threads: 0', "globalThis.MAKWA_ENGINE = 'bigint';");
    expect(await outcomeOf(code, { policy: "script-src 'self'" })).toEqual({
      ...AT_BEST,
      kernel: 'none',
      onThreads: false,
    });
  });

  test("on Safari's kernel", async () => {
    expect(await outcomeOf(checking('', "globalThis.MAKWA_KERNEL = 'simd128';"))).toEqual({
      ...AT_BEST,
      kernel: 'simd128',
    });
  });

  const ABORTING = `import { createHasher } from 'makwa';
    const hasher = createHasher({ key: '${key}', maxWorkFactor: 2 ** 30, threads: 1 });
    const endless = () => hasher.verify('pw', '${ENDLESS}', { signal: AbortSignal.timeout(200) }).catch((error) => error.code);
    globalThis.outcome = Promise.all([endless(), endless()])
      .then(async (codes) => [...codes, await hasher.verify('pw0', '${hashOf(0, 8)}')]);`;

  test('aborting frees a running and a queued call', async () => {
    expect(await outcomeOf(ABORTING)).toEqual(['ABORTED', 'ABORTED', true]);
  });

  test("in the application's own worker, timers still fire", { timeout: 30_000 }, async () => {
    const files = {
      '/worker.js': bundled(`${ABORTING} outcome.then((result) => postMessage(result));`),
    };
    const page =
      "globalThis.outcome = new Promise((resolve) => { new Worker('worker.js').onmessage = ({ data }) => resolve(data); });";
    expect(await outcomeIn(browser, page, { files })).toEqual(['ABORTED', 'ABORTED', true]);
  });

  test.each(
    Object.entries({
      async Vite(cwd) {
        writeFiles(cwd, { 'index.html': '<script type="module" src="main.js"></script>' });
        succeed(NODE_24, [tool('vite/bin/vite.js'), 'build'], { cwd });
        return join(
          'dist/assets',
          readdirSync(join(cwd, 'dist/assets')).find((file) => file.endsWith('.js')),
        );
      },
      async webpack(cwd) {
        const webpack = promisify(createRequire(tool('/'))('webpack'));
        expect(
          (
            await webpack({
              context: cwd,
              entry: './main.js',
              mode: 'production',
              output: { path: join(cwd, 'dist') },
            })
          ).compilation.errors,
        ).toEqual([]);
        return 'dist/main.js';
      },
    }),
  )('built by %s, with no configuration', async (_, build) => {
    const cwd = project();
    writeFiles(cwd, { 'main.js': checking() });
    const script = readFileSync(join(cwd, await build(cwd)), 'utf8');
    expect(await outcomeIn(browser, script, { policy: FULL_SPEED })).toEqual(AT_BEST);
  });
});

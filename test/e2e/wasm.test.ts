// The `wasm` engine where it may run, and the next engine where it may not.
import { buildSync } from 'esbuild';
import { chromium } from 'playwright-core';
import { afterAll, expect, test } from 'vitest';
import { released } from '../support/fixtures.js';
import { listen, ROOT } from '../support/processes.js';
import { onPath } from './tools.js';
import { startWorker } from './workerd.js';

const CHECK = `import { createHasher, engineName } from 'makwa';
  async function check() {
    const { public: key, hashes } = ${JSON.stringify(released.keys[1])};
    const hasher = createHasher({ key });
    const verdicts = await Promise.all(hashes.map(({ password, stored }) => hasher.verify(password, stored)));
    return engineName() + ' ' + verdicts.every(Boolean);
  }`;

const browser = await chromium.launch({
  executablePath: onPath('chromium'),
  args: ['--disable-quic'],
});
afterAll(() => browser.close());

test.each([
  ["script-src 'self' 'wasm-unsafe-eval'", 'wasm true'],
  ["script-src 'self'", 'bigint true'],
])('a page under %s', async (policy, expected) => {
  const contents = `${CHECK} check().then((result) => { document.title = result; });`;
  const [script] = buildSync({
    stdin: { contents, resolveDir: ROOT },
    bundle: true,
    write: false,
  }).outputFiles;
  const { url } = await listen((request, response) => {
    const [type, body] =
      request.url === '/'
        ? ['html', '<script src="app.js"></script>']
        : ['javascript', script.text];
    response
      .writeHead(200, { 'content-security-policy': policy, 'content-type': `text/${type}` })
      .end(body);
  });
  const page = await browser.newPage();
  await page.goto(url);
  await expect.poll(() => page.title()).toBe(expected);
});

test.each([
  ["import 'makwa/wasm';", 'wasm true'],
  ['', 'bigint true'],
])('a worker that starts with %j', async (added, expected) => {
  const { get } = await startWorker(`${added}${CHECK}
    export default { fetch: async ({ url }) => new Response(url.endsWith('/') ? '' : await check()) };`);
  expect(await get('/check')).toBe(expected);
});

test('four hashers at the top of a worker rehearse no more than one does', async () => {
  async function rehearsals(hashers) {
    const { get } = await startWorker(`import { createHasher } from 'makwa';
      let count = 0;
      const { normalize } = String.prototype;
      String.prototype.normalize = function (form) { return count++, normalize.call(this, form); };
      for (let i = 0; i < ${hashers}; i++) createHasher({ key: '${released.keys[1].public}', delegate: { url: 'http://helper' } });
      export default { fetch: () => Response.json(count) };`);
    return Number(await get('/'));
  }
  const one = await rehearsals(1);
  expect([one > 0, await rehearsals(4)]).toEqual([true, one]);
});

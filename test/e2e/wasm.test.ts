// The `wasm` engine where it may run, and the next engine where it may not.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folder as vectors } from '../conformance/vectors.js';
import { released } from '../support/fixtures.js';
import { scratchFolder, succeed } from '../support/processes.js';
import { bundled } from './browsers.js';
import { writeFiles } from './project.js';
import { startWorker } from './workerd.js';

const CHECK = `import { createHasher, engineName } from 'makwa';
  async function check() {
    const { public: key, hashes } = ${JSON.stringify(released.keys[1])};
    const hasher = createHasher({ key });
    const verdicts = await Promise.all(hashes.map(({ password, stored }) => hasher.verify(password, stored)));
    return engineName() + ' ' + verdicts.every(Boolean);
  }`;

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
  expect(one > 0).toBe(true);
  expect(await rehearsals(4)).toEqual(one);
});

function inJavaScriptCore(code) {
  const cwd = scratchFolder();
  writeFiles(cwd, { 'main.js': bundled(`import './test/e2e/jsc-globals.js'; ${code}`) });
  return succeed('jsc', ['main.js'], { cwd });
}

test("Safari's engine gets the kernel on plain SIMD", () => {
  const kernel = `(await createHasher({ key: '${released.keys[1].public}' }).status()).kernel`;
  expect(
    inJavaScriptCore(`${CHECK} check().then(async (result) => print(result, ${kernel}), print);`),
  ).toBe('wasm true simd128\n');
});

test.skipIf(!existsSync(vectors))(
  "there it gives a sample of the reference's known answers",
  () => {
    const code = `import { Makwa } from 'makwa';
    import { parseKnownAnswers, TEST_MODULUS } from './dist/cli/selftest/known-answers.js';
    const makwas = { sha256: new Makwa(TEST_MODULUS), sha512: new Makwa(TEST_MODULUS, { hash: 'sha512' }) };
    const sample = parseKnownAnswers(readFile('${join(vectors, 'kat.txt')}')).vectors.filter((_, i) => i % 7 === 0);
    print(sample.filter(({ expected, compute }) => compute(makwas).join() === expected.join()).length);`;
    expect(inJavaScriptCore(code)).toBe('1740\n');
  },
);

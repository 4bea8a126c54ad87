// `solve` in a page: how it shares a proof between two workers.
import { createHasher } from 'makwa';
import { solve } from 'makwa/solver';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { publicKey } from '../support/fixtures.js';
import { BROWSERS, bundled, outcomeIn } from './browsers.js';

const hasher = createHasher({
  key: publicKey,
  workFactor: 12288,
  relief: { secret: 's'.repeat(32) },
});
// The first challenge also asks for the proof of B, and later ones do not.
const first = await hasher.challengeToHash('pw');
const firstAnswer = await solve(first);
await hasher.hash('pw', { answer: firstAnswer });
const later = await hasher.challengeToHash('pw');
const laterAnswer = await solve(later);

/** A page that counts its workers, and calls `onPass` whenever one is given a pass of a proof. */
const page = (cores, body) => `import { solve } from 'makwa/solver';
  Object.defineProperty(navigator, 'hardwareConcurrency', { value: ${cores} });
  const alive = new Set();
  const provers = new Set();
  let starting = 0;
  let onPass = () => {};
  globalThis.Worker = class extends Worker {
    constructor(url) {
      super(url);
      alive.add(this);
      starting++;
      this.addEventListener('message', () => starting--, { once: true });
    }
    postMessage(request, transfer) {
      super.postMessage(request, transfer);
      if (request.loop.steps) onPass(provers.add(this).size, this);
    }
    terminate() {
      alive.delete(this);
      super.terminate();
    }
  };
  const settled = async () => {
    do await new Promise((resolve) => setTimeout(resolve, 10));
    while (starting > 0);
  };
  const [first, later] = ['${first}', '${later}'];
  globalThis.outcome = (async () => { ${body} })();`;

describe.each(Object.keys(BROWSERS))('%s', (name) => {
  let browser;
  beforeAll(async () => {
    browser = await BROWSERS[name]();
  });
  afterAll(() => browser.close());
  const outcomeOf = (cores, body) => outcomeIn(browser, bundled(page(cores, body)));

  test.each([
    ['relaxed-simd', 1, 1],
    ['relaxed-simd', 2, 2],
    ['simd128', 8, 2],
    ['bigint', 8, 2],
  ])(
    'on %s with %i cores, %i workers give the answers that Node gives',
    async (id, cores, count) => {
      const body = `globalThis.MAKWA_${id === 'bigint' ? 'ENGINE' : 'KERNEL'} = '${id}';
      await solve(later).then(settled);
      provers.clear();
      const answers = [await solve(later)];
      const sharing = provers.size;
      answers.push(await solve(first));
      return { answers, sharing, workers: alive.size };`;
      expect(await outcomeOf(cores, body)).toEqual({
        answers: [laterAnswer, firstAnswer],
        sharing: count,
        workers: count,
      });
    },
  );

  test.each([
    ['an abort', 'stop.abort()', 'ABORTED'],
    ["the second worker's failure", "worker.dispatchEvent(new Event('error'))", 'WORKER_FAILED'],
  ])(
    '%s during a shared proof ends both workers, and the next call works',
    async (_, act, code) => {
      const body = `await solve(later).then(settled);
      provers.clear();
      const stop = new AbortController();
      onPass = (count, worker) => count === 2 && ${act};
      const code = await solve(later, { signal: stop.signal }).catch((error) => error.code);
      onPass = () => {};
      await settled();
      return { code, workers: alive.size, answer: await solve(later) };`;
      expect(await outcomeOf(2, body)).toEqual({ code, workers: 0, answer: laterAnswer });
    },
  );
});

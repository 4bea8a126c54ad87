import { createHasher } from 'makwa';
import { prepare, solve } from 'makwa/solver';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { watchBudget } from '../../../dist/remote/solver/budget.js';
import { outcomeOf, publicKey } from '../../support/fixtures.js';

afterEach(() => vi.restoreAllMocks());

describe('the prediction', () => {
  /** Reports every 20 ms after `startMs`. Returns when it gave up, or undefined if it finished. */
  function givingUpAt(budgetMs, totalMsAt, startMs = 0) {
    const clock = vi.spyOn(performance, 'now').mockReturnValue(0);
    const overrunAt = watchBudget(budgetMs);
    for (let ms = 0, share = 0; share < 1; ms += 20, share += 20 / totalMsAt(ms)) {
      clock.mockReturnValue(startMs + ms);
      if (overrunAt(share)) return ms;
    }
    return undefined;
  }

  test('gives up early on a slow device', () => {
    expect(givingUpAt(3000, () => 4000)).toBe(160);
  });

  test('gives up at the budget if the device slows down later', () => {
    expect(givingUpAt(1000, (ms) => (ms < 200 ? 500 : 1e6))).toBeGreaterThan(200);
    expect(givingUpAt(1000, (ms) => (ms < 200 ? 500 : 1e6))).toBeLessThanOrEqual(1000);
  });

  test.each([
    ['a worker that is slow to start', () => 250, 5000],
    ['code that is slow until it is optimized', (ms) => (ms < 100 ? 2500 : 250), 0],
    ['one stall', (ms) => (ms > 160 && ms < 260 ? 1e6 : 300), 0],
  ])('is not misled by %s', (_, totalMsAt, startMs) => {
    expect(givingUpAt(500, totalMsAt, startMs)).toBeUndefined();
  });
});

describe.each([undefined, 0])('solve, with threads: %s', (threads) => {
  const challengeAt = (workFactor) =>
    createHasher({
      key: publicKey,
      workFactor,
      relief: { secret: 's'.repeat(32) },
    }).challengeToHash('pw');

  test('rejects with TOO_SLOW long before it would finish', async () => {
    const onProgress = vi.fn();
    const solving = solve(await challengeAt(2 ** 24), { budgetMs: 500, threads, onProgress });
    expect(await outcomeOf(solving)).toBe('TOO_SLOW');
    expect(onProgress.mock.lastCall[0]).toBeLessThan(0.5);
  });

  test('gives the same answer within a budget, after prepare', async () => {
    const challenge = await challengeAt(64);
    await prepare({ threads });
    expect(await solve(challenge, { budgetMs: 60_000, threads })).toBe(await solve(challenge));
  });

  test.each([-1, Number.NaN, '3000', null])('refuses the budget %s', async (budgetMs) => {
    const solving = solve(await challengeAt(64), { budgetMs, threads });
    expect(await outcomeOf(solving)).toBe('INVALID_ARGUMENT');
  });
});

// Predicts from the solver's progress whether it will finish within `budgetMs`.
import { MakwaError } from '../../support/errors.js';

/** Speed is measured over periods at least this long. */
const PERIOD_MS = 40;
/** A browser runs WebAssembly several times slower until it has optimized it. */
const WARM_UP_MS = 160;

export function checkBudget(budgetMs: unknown): number {
  if (typeof budgetMs === 'number' && budgetMs >= 0) return budgetMs;
  throw new MakwaError('INVALID_ARGUMENT', 'budgetMs must be a number that is not negative');
}

/**
 * Returns a function that takes each new share of the work that is done, and returns the error to
 * stop with once an overrun is predicted.
 *
 * The clock starts at the first call, so starting a worker does not count. The prediction uses the
 * best speed so far, so neither a slow start nor one stall makes a fast device give up.
 */
export function watchBudget(budgetMs: number): (share: number) => MakwaError | undefined {
  let start: number | undefined;
  let period = { at: 0, share: 0 };
  let bestSpeed = 0;
  return (share) => {
    const now = performance.now();
    if (start === undefined) [start, period] = [now, { at: now, share }];
    if (now - period.at >= PERIOD_MS) {
      bestSpeed = Math.max(bestSpeed, (share - period.share) / (now - period.at));
      period = { at: now, share };
    }
    const elapsed = now - start;
    const predicted = elapsed + (elapsed < WARM_UP_MS ? 0 : (1 - share) / bestSpeed);
    if (predicted <= budgetMs) return undefined;
    return new MakwaError('TOO_SLOW', `solving would take this device more than ${budgetMs} ms`);
  };
}

import { isPage } from './page.js';

const CODE = 'MAKWA_SLOW';
/** On the global object, so that several copies of the package warn once between them. */
const WARNED = Symbol.for('makwa.warned');

const pending: string[] = [];

/**
 * Warns, once for each `what`, that Makwa runs slower than it could. Warnings from the same tick
 * are joined.
 */
export function warnOfSlowdown(what: 'engine' | 'threads' | 'key', message: string): void {
  const shared = globalThis as { [WARNED]?: Set<string> };
  shared[WARNED] ??= new Set();
  if (shared[WARNED].has(what)) return;
  shared[WARNED].add(what);
  if (pending.push(message) > 1) return;
  queueMicrotask(() => {
    const text = pending.splice(0).join(' ');
    if (isPage()) console.warn(`[${CODE}] ${text}`);
    else globalThis.process?.emitWarning?.(text, { type: 'MakwaWarning', code: CODE });
  });
}

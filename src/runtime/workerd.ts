// How workerd, the edge runtime, differs.

/**
 * workerd drops a cancelled request's timers and promises without running their
 * `finally` blocks.
 */
export const isWorkerd = (): boolean => 'WebSocketPair' in globalThis;

/**
 * True while workerd runs a worker's top-level code. That has its own CPU budget, but no
 * randomness, timers or fetch, and its clock shows 0.
 */
export const isStartingUp = (): boolean => isWorkerd() && Date.now() === 0;

// How workerd, the edge runtime, differs.

/** It drops a cancelled request's timers and promises, so their `finally` blocks never run. */
export const callsCanVanish = (): boolean => 'WebSocketPair' in globalThis;

/** Start-up has a CPU budget of its own, but no randomness, timers or fetch. Its clock shows 0. */
export const isStartingUp = (): boolean => callsCanVanish() && Date.now() === 0;

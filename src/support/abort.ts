import { checkOptions, wrongType } from './arguments.js';
import { MakwaError } from './errors.js';

/** The options that every slow call takes. */
export interface CallOptions {
  /** Aborts the call, whether it is queued or running. The call then rejects with `ABORTED`. */
  signal?: AbortSignal | undefined;
}

export function aborted(signal: AbortSignal): MakwaError {
  return new MakwaError('ABORTED', 'the call was aborted', { cause: signal.reason });
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw aborted(signal);
}

export function checkSignal(signal: AbortSignal | undefined): AbortSignal | undefined {
  if (signal !== undefined && typeof signal?.addEventListener !== 'function') {
    throw wrongType('signal', 'an AbortSignal', signal);
  }
  throwIfAborted(signal);
  return signal;
}

export function signalOf(options: CallOptions | undefined): AbortSignal | undefined {
  return checkSignal(checkOptions('options', options, ['signal']).signal);
}

const reactions = new WeakMap<AbortSignal, Set<() => void>>();

/**
 * Calls `react` on abort, until the returned function is called. All calls that share a signal
 * share one listener: Node warns of a leak from the eleventh on.
 */
export function onAbort(signal: AbortSignal | undefined, react: () => void): () => void {
  if (!signal) return () => {};
  const waiting = reactions.get(signal) ?? new Set();
  reactions.set(signal, waiting.add(react));
  signal.addEventListener('abort', notifyAll);
  return () => {
    waiting.delete(react);
    if (waiting.size === 0) signal.removeEventListener('abort', notifyAll);
  };
}

function notifyAll(this: AbortSignal): void {
  // Newest first, so that cancelling a running call does not start a queued one that is aborted
  // too.
  for (const react of [...reactions.get(this)!].reverse()) react();
}

/** Settles as `promise` does, but rejects as soon as `signal` aborts. */
export function unlessAborted<T>(promise: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return promise;
  return new Promise((resolve, reject) => {
    const forget = onAbort(signal, () => {
      forget();
      reject(aborted(signal));
    });
    promise.then(resolve, reject).finally(forget);
    throwIfAborted(signal);
  });
}

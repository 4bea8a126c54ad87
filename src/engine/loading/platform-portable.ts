// What browsers and edge runtimes offer, in the shape of platform-node.ts.
import { callsCanVanish } from '../../support/workerd.js';
import type { Engine, KernelName } from '../engine.js';

export function environment(_name: string): string | undefined {
  return undefined;
}

export function loadEngine(_id: KernelName | 'openssl'): Engine {
  throw new Error('it needs Node, Bun or Deno');
}

export function whyNotNative(): string | undefined {
  const isServer = globalThis.process?.versions?.node && !callsCanVanish();
  return isServer ? 'it was bundled for a browser; bundle it for Node' : undefined;
}

/** Callers share no timer: an edge runtime cancels a request's timers when that request ends. */
export function pause(_begun: boolean): Promise<void> {
  const { scheduler } = globalThis as {
    scheduler?: { postTask?(task: () => void): Promise<void> };
  };
  // Browsers stretch nested timers to 4 ms, which would halve the speed.
  return scheduler?.postTask?.(() => {}) ?? new Promise((resume) => setTimeout(resume, 0));
}

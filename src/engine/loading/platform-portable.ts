// What browsers and edge runtimes offer, in the shape of platform-node.ts.
import { callsCanVanish } from '../../runtime/workerd.js';
import type { Engine, NativeKernel } from '../engine.js';

export { pause } from '../../runtime/pause-portable.js';

/** A global of that name stands in for the variable. An element with that id is no setting. */
export function environment(name: string): string | undefined {
  const value = (globalThis as Record<string, unknown>)[name];
  return typeof value === 'string' ? value : undefined;
}

export function loadEngine(_id: NativeKernel | 'openssl'): Engine {
  throw new Error('it needs Node, Bun or Deno');
}

export function whyNotNative(): string | undefined {
  const isServer = globalThis.process?.versions?.node && !callsCanVanish();
  return isServer ? 'it was bundled for a browser; bundle it for Node' : undefined;
}

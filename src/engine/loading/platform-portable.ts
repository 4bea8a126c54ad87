// What browsers and edge runtimes offer, in the shape of platform-node.ts.
import { callsCanVanish } from '../../runtime/workerd.js';
import type { Engine, KernelName } from '../engine.js';

export { pause } from '../../runtime/pause-portable.js';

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

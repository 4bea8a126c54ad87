// What Node, Bun and Deno offer. package.json's "#platform" picks this or platform-portable.ts.
import type { Engine, NativeKernel } from '../engine.js';
import { type Addon, createNativeEngine } from '../native.js';
import { opensslEngine } from '../openssl.js';
import { type AddonSources, addonSources, loadAddon } from './addon.js';
import { canBuildFor, thisPlatform } from './package-file.js';

export { pause } from '../../runtime/pause-node.js';

export function environment(name: string): string | undefined {
  try {
    return process.env[name];
  } catch {
    return undefined; // Deno without --allow-env
  }
}

let sources: AddonSources | undefined;
let addon: Addon | Error | undefined;

/** A thread is given those of the main thread, since its own code has neither file nor copy. */
export function sourcesOfAddon(given?: AddonSources): AddonSources {
  sources ??= given ?? addonSources(environment('MAKWA_ADDON'));
  return sources;
}

/** Throws the reason if the engine is not to be had. */
export function loadEngine(id: NativeKernel | 'openssl'): Engine {
  if (id === 'openssl') return opensslEngine;
  try {
    addon ??= loadAddon(sourcesOfAddon());
  } catch (error) {
    addon = error as Error;
  }
  if (!('kernels' in addon)) throw addon;
  return createNativeEngine(addon, id);
}

/** What keeps `native` away that the user could cure. A CPU without a kernel is no such thing. */
export function whyNotNative(): string | undefined {
  return canBuildFor(thisPlatform()) && addon && !('kernels' in addon) ? addon.message : undefined;
}

// What Node, Bun and Deno offer. package.json's "#platform" picks this or platform-portable.ts.
import type { Engine, KernelName } from '../engine.js';
import { opensslEngine } from '../openssl.js';
import { type Addon, createNativeEngine, loadAddon } from './addon.js';

export function environment(name: string): string | undefined {
  try {
    return process.env[name];
  } catch {
    return undefined; // Deno without --allow-env
  }
}

let addon: Addon | undefined;

/** Throws the reason if the engine is not to be had. */
export function loadEngine(id: KernelName | 'openssl'): Engine {
  if (id === 'openssl') return opensslEngine;
  addon ??= loadAddon(environment('MAKWA_ADDON'));
  return createNativeEngine(addon, id);
}

const waiting: (() => void)[] = [];
let turnIsDue = false;

function giveTurn(): void {
  const next = waiting.shift();
  turnIsDue = next !== undefined;
  if (!next) return;
  next();
  setImmediate(giveTurn);
}

/**
 * Lets the event loop run. Each pass of the loop resumes one caller, however many wait, and one
 * that has `begun` goes before those that have not, so that calls finish in order.
 */
export function pause(begun: boolean): Promise<void> {
  return new Promise((resume) => {
    if (begun) waiting.unshift(resume);
    else waiting.push(resume);
    if (!turnIsDue) setImmediate(giveTurn);
    turnIsDue = true;
  });
}

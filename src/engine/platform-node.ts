// What Node, Bun and Deno offer. package.json's "#platform" picks this or platform-portable.ts.
import { loadAddon } from './addon.js';
import type { Engine } from './engine.js';
import { createNativeEngine } from './native.js';
import { opensslEngine } from './openssl.js';

export function environment(name: string): string | undefined {
  try {
    return process.env[name];
  } catch {
    return undefined; // Deno without --allow-env
  }
}

/** Throws the reason if the engine is not to be had. */
export function loadEngine(name: 'native' | 'openssl'): Engine {
  if (name === 'openssl') return opensslEngine;
  return createNativeEngine(loadAddon(environment('MAKWA_ADDON')));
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

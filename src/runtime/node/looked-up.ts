// The version of imported.ts that finds Node's modules at run time. Outside Node, Bun and Deno each
// is undefined.
import type * as Modules from './imported.js';

function lookUp(name: string): never {
  try {
    return globalThis.process?.getBuiltinModule?.(`node:${name}`) as never;
  } catch {
    return undefined as never; // Next.js's edge runtime has getBuiltinModule, but it throws.
  }
}

export const crypto: typeof Modules.crypto = lookUp('crypto');
export const fs: typeof Modules.fs = lookUp('fs');
export const os: typeof Modules.os = lookUp('os');
export const path: typeof Modules.path = lookUp('path');
export const timers: typeof Modules.timers = lookUp('timers');
export const url: typeof Modules.url = lookUp('url');
export const workerThreads: typeof Modules.workerThreads = lookUp('worker_threads');
export const zlib: typeof Modules.zlib = lookUp('zlib');

// The version of threads-node.ts for edge runtimes and React Native, which have no threads.
import { sliceRunner } from './slices.js';
import type { Runner } from './task.js';

export function defaultThreads(): number {
  return 1;
}

export function createThreadPool(_size: number): Runner {
  return sliceRunner;
}

// Edge runtimes and React Native, in the shape of threads-node.ts.
import { sliceRunner } from './slices.js';
import type { Runner } from './task.js';

export function defaultThreads(): number {
  return 1;
}

export function createThreadPool(_size: number): Runner {
  return sliceRunner;
}

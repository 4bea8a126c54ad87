import { runInSlices } from '../engine/computation.js';
import { performing, type Runner } from './task.js';

/** Runs tasks on the calling thread, a few milliseconds at a time. */
export const sliceRunner: Runner = {
  threads: 0,
  run: (task, signal) => runInSlices(performing(task), signal),
  close: async () => {},
};

import { runInSlices } from '../engine/work.js';
import { performing, type Runner } from './task.js';

/** Runs tasks on the calling thread, a few milliseconds at a time. */
export const sliceRunner: Runner = {
  run: (task, signal) => runInSlices(performing(task), signal),
  close: async () => {},
};

// What runs on a worker thread.
import { parentPort, workerData } from 'node:worker_threads';
import { createKey, type Key } from '../core/key.js';
import { proving } from '../delegation/prove.js';
import { advance, type Loop } from '../engine/advance.js';
import type { Computation } from '../engine/computation.js';
import { sourcesOfAddon } from '../engine/loading/platform-node.js';
import { forceEngine } from '../engine/loading/select.js';
import { publicModulus } from '../formats/keys.js';
import { Cache } from '../support/cache.js';
import { performing } from './task.js';
import type { Briefing, Report, TaskMessage } from './thread.js';

/** The most computations that any engine can square together. Further ones wait. */
const SIDE_BY_SIDE = 8;

const port = parentPort!;
const report = (message: Report): void => port.postMessage(message);
const privateKeys = new Cache<bigint, Key>(16);
const jobs = new Map<number, { computation: Computation<Uint8Array>; value: Uint8Array }>();
let stepIsDue = false;

function drop(id: number): void {
  const job = jobs.get(id);
  jobs.delete(id);
  job?.computation.return(job.value);
  job?.value.fill(0);
}

/** Runs one slice, and then returns to the event loop to receive new tasks and cancellations. */
function step(): void {
  const loops: Loop[] = [];
  let unfinished = 0;
  for (const [id, { computation }] of jobs) {
    const next = computation.next();
    if (next.done) {
      report({ id, result: next.value });
      next.value.fill(0);
      drop(id);
      continue;
    }
    if (next.value) loops.push(next.value);
    if (++unfinished === SIDE_BY_SIDE) break;
  }
  advance(loops);
  stepIsDue = jobs.size > 0;
  if (stepIsDue) setImmediate(step);
}

const { engine, addon }: Briefing = workerData;
sourcesOfAddon(addon);
forceEngine(engine);
port.on('message', ({ id, task }: TaskMessage) => {
  if (!task) return drop(id);
  const { n, primes, withProof, withProgress, ...rest } = task;
  const modulus = publicModulus(n);
  const key = primes ? privateKeys.get(n, () => createKey({ modulus, primes })) : { modulus };
  const onProgress = withProgress ? (share: number): void => report({ id, share }) : undefined;
  jobs.set(id, {
    computation: performing({ key, prove: withProof ? proving : undefined, onProgress, ...rest }),
    value: rest.value,
  });
  if (!stepIsDue) setImmediate(step);
  stepIsDue = true;
});
report('ready');

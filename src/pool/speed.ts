import type { Key } from '../core/key.js';
import { engineFor } from '../engine/loading/select.js';
import { randomBelow, toBytes } from '../support/bytes.js';
import { Executor } from './executor.js';

/** Squarings a second, for one hash alone and for a queue of them on all threads. Best of three. */
export async function measureSpeed(
  { modulus }: Key,
  threads: number,
): Promise<{ alone: number; together: number }> {
  const engine = engineFor(modulus);
  const executor = new Executor({ threads }, engine.ways);
  const value = toBytes(randomBelow(modulus.value), modulus.length);
  const task = { key: { modulus }, value, count: 12 * engine.slice(modulus) };

  async function rate(jobs: number): Promise<number> {
    let best = 0;
    for (let round = 0; round < 3; round++) {
      const start = performance.now();
      await Promise.all(Array.from({ length: jobs }, () => executor.run(task)));
      best = Math.max(best, (1000 * jobs * task.count) / (performance.now() - start));
    }
    return best;
  }

  const speed = { together: await rate(engine.ways * threads), alone: await rate(1) };
  await executor.close();
  return speed;
}

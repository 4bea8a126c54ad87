// The helper's figures in Prometheus's text format.
import { engineName } from '../../engine/loading/select.js';
import type { Executor } from '../../pool/executor.js';

const BUCKET_SECONDS = [0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, Number.POSITIVE_INFINITY];

function family(name: string, type: string, help: string, samples: [string, number][]): string {
  const lines = samples.map(([suffix, value]) => `makwa_${name}${suffix} ${value}\n`);
  return `# HELP makwa_${name} ${help}\n# TYPE makwa_${name} ${type}\n${lines.join('')}`;
}

export class Metrics {
  readonly #requests = new Map<string, number>();
  readonly #buckets = BUCKET_SECONDS.map(() => 0);
  #seconds = 0;
  #squarings = 0;

  /** `route` is one of a fixed few, so that clients cannot make the table grow. */
  countRequest(route: string, status: number): void {
    const labels = `{route="${route}",status="${status}"}`;
    this.#requests.set(labels, (this.#requests.get(labels) ?? 0) + 1);
  }

  countJob(squarings: number, seconds: number): void {
    this.#squarings += squarings;
    this.#seconds += seconds;
    for (const [i, bound] of BUCKET_SECONDS.entries()) if (seconds <= bound) this.#buckets[i]!++;
  }

  render({ load, capacity }: Executor): string {
    const buckets = BUCKET_SECONDS.map((bound, i): [string, number] => [
      `_bucket{le="${Number.isFinite(bound) ? bound : '+Inf'}"}`,
      this.#buckets[i]!,
    ]);
    return [
      family('info', 'gauge', 'The engine in use.', [[`{engine="${engineName()}"}`, 1]]),
      family('requests_total', 'counter', 'Requests answered.', [...this.#requests]),
      family('jobs', 'gauge', 'Jobs running or queued.', [['', load]]),
      family('jobs_limit', 'gauge', 'Jobs past which requests get 503.', [['', capacity]]),
      family('squarings_total', 'counter', 'Squarings of finished jobs.', [['', this.#squarings]]),
      family('job_duration_seconds', 'histogram', 'Time in the queue and at work.', [
        ...buckets,
        ['_sum', this.#seconds],
        ['_count', this.#buckets.at(-1)!],
      ]),
    ].join('');
  }
}

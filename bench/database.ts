// `makwa upgrade-db` as a whole process, on SQLite and on each URL in MAKWA_BENCH_DATABASES. There
// it makes a table makwa_bench, and drops it afterwards.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import bcrypt from 'bcryptjs';
import { createHasher, Makwa, type MakwaPrivateKey } from 'makwa';
import { Session } from '../dist/upgrade/database/session.js';
import { figure, heading, median, report, together } from './support/measure.js';
import { type Cost, costOfCommand, scratchFolder } from './support/processes.js';

const W = 262144;
const BURST_ROWS = 1600;

async function timed<T>(run: () => Promise<T>): Promise<[result: T, seconds: number]> {
  const start = performance.now();
  return [await run(), (performance.now() - start) / 1000];
}

async function measure(privateKey: MakwaPrivateKey, url: string): Promise<void> {
  heading(`Upgrading a live table on ${url.split(':')[0]}`);
  const key = Buffer.from(privateKey.exportPublic()).toString('base64');
  const session = new Session(url, new AbortController().signal, console.error);
  const sql = (text: string): Promise<unknown> => session.use(({ query }) => query(text));
  const at = (workFactor: number): string =>
    new Makwa(privateKey, { workFactor }).hashNewPassword('pw');

  async function run(
    rows: number,
    hashOf: (id: number) => string,
    workFactor: number,
  ): Promise<[Cost, number]> {
    await sql('CREATE TABLE makwa_bench (id bigint PRIMARY KEY, hash text)');
    for (let first = 0; first < rows; first += 800) {
      const ids = Array.from({ length: Math.min(800, rows - first) }, (_, i) => first + i);
      await sql(`INSERT INTO makwa_bench VALUES ${ids.map((id) => `(${id}, '${hashOf(id)}')`)}`);
    }
    const flags = `upgrade-db --table makwa_bench --column hash --wrap all --work-factor ${workFactor}`;
    return timed(() => costOfCommand(key, [...flags.split(' '), '--url', url])).finally(() =>
      sql('DROP TABLE makwa_bench'),
    );
  }

  const hasher = createHasher({ key });
  const old = bcrypt.hashSync('pw', 4);
  const ours: number[] = [];
  const bursts: number[] = [];
  for (let round = 0; round < 3; round++) {
    bursts.push((await timed(() => together(BURST_ROWS, () => hasher.hash('pw'))))[1]);
    ours.push((await run(BURST_ROWS, () => old, W))[1]);
  }
  report({
    what: `wrapping ${figure(BURST_ROWS)} rows at 2^18, against the hasher's burst`,
    measured: `${figure(BURST_ROWS / median(ours))}/s`,
    against: `${figure(BURST_ROWS / median(bursts))}/s`,
    result: median(bursts) / median(ours),
    atLeast: 0.9,
  });

  const [weak, strong] = [2, 4].map(at) as [string, string];
  const [, seconds] = await run(5e5, () => strong, 4);
  report({
    what: '500,000 rows that are already strong',
    measured: '',
    result: 5e5 / seconds,
    unit: 'rows/s',
    atLeast: 20_000,
  });

  // Two squarings a row, so that rows stream through as fast as they can.
  const [small] = await run(1e5, () => weak, 4);
  const [large, taken] = await run(1e6, () => weak, 4);
  report({
    what: `peak memory, 1,000,000 weak rows (${figure(1e6 / taken)}/s) against 100,000`,
    measured: `${figure(large.mb)} MB`,
    against: `${figure(small.mb)} MB`,
    result: large.mb / small.mb,
    atMost: 1.15,
  });
  await session.close();
}

export async function database(privateKey: MakwaPrivateKey): Promise<void> {
  const file = join(scratchFolder(), 'bench.db');
  writeFileSync(file, '');
  const others = process.env.MAKWA_BENCH_DATABASES?.split(' ') ?? [];
  for (const url of [`sqlite:${file}`, ...others]) await measure(privateKey, url);
}

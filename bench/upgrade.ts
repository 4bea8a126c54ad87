// `makwa upgrade` as a whole process: its throughput, its CPU with a helper, and its peak memory.
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import bcrypt from 'bcryptjs';
import { createHasher, Makwa, type MakwaPrivateKey } from 'makwa';
import { figure, heading, race, report, together } from './support/measure.js';
import { type Cost, costOfCommand, scratchFolder, startHelper } from './support/processes.js';

const W = 262144;

export async function upgrade(privateKey: MakwaPrivateKey): Promise<void> {
  heading('Upgrading a table');
  const folder = scratchFolder();
  const input = join(folder, 'in');
  const output = join(folder, 'out');
  const key = Buffer.from(privateKey.exportPublic()).toString('base64');
  const at = (workFactor: number) => (): string =>
    new Makwa(privateKey, { workFactor }).hashNewPassword('pw');
  const old = bcrypt.hashSync('pw', 4);

  function writeTable(rows: number, hash: () => string, separator = '\n'): void {
    const row = (i: number): string => `user${i}@example.com,${hash()}${separator}`;
    const block = Array.from({ length: Math.min(rows, 500) }, (_, i) => row(i)).join('');
    writeFileSync(input, '');
    for (let written = 0; written < rows; written += 500) appendFileSync(input, block);
  }

  const run = (workFactor: number, ...flags: string[]): Promise<Cost> =>
    costOfCommand(key, [
      'upgrade',
      '--work-factor',
      `${workFactor}`,
      '--force',
      '--out',
      output,
      ...flags,
      input,
    ]);

  const hasher = createHasher({ key, workFactor: W });
  async function againstBurst(what: string, ours: () => unknown): Promise<void> {
    const ms = await race(2, { ours, base: () => together(500, () => hasher.hash('pw')) });
    const [measured, against] = [ms.ours, ms.base].map((time) => `${figure(500_000 / time)}/s`);
    report({
      what: `${what}, against the hasher's burst`,
      measured: measured!,
      against: against!,
      result: ms.base / ms.ours,
      atLeast: 0.85,
    });
  }
  writeTable(500, () => old);
  await againstBurst('wrapping 500 rows at 2^18', () => run(W, '--wrap', 'bcrypt'));
  writeTable(500, at(W));
  await againstBurst('500 rows from 2^18 to 2^19', () => run(2 * W));

  const local = (await run(2 * W)).cpuMs / 500;
  const { url, child } = await startHelper(key);
  writeTable(4000, at(W));
  const start = performance.now();
  const remote = (await run(2 * W, '--helper', url)).cpuMs / 4000;
  const rate = figure(4e6 / (performance.now() - start));
  const measured = `${figure(remote)} ms, at ${rate} rows/s`;
  const against = `${figure(local)} ms locally`;
  report({
    what: "the client's CPU for a row, over 4,000 with --helper",
    measured,
    against,
    result: local / remote,
    unit: '× less',
    atLeast: 20,
  });

  // Two squarings a row, so that the file streams through as fast as it can.
  for (const [what, rows, hash, separator, flags] of [
    ['', 1e5, at(2), '\n', []],
    ['', 1e6, at(2), '\n', []],
    [' on one line', 1e6, at(2), ';', []],
    [' wrapped', 5e5, () => old, '\n', ['--wrap', 'bcrypt']],
    [' with --helper', 1e4, at(2), '\n', ['--helper', url]],
    [' with --helper', 5e4, at(2), '\n', ['--helper', url]],
  ] as const) {
    writeTable(rows, hash, separator);
    const begun = performance.now();
    const { mb } = await run(4, ...flags);
    const speed = `${figure((1000 * rows) / (performance.now() - begun))} rows/s`;
    report({
      what: `peak memory, ${figure(rows)} rows${what}`,
      measured: speed,
      result: mb,
      unit: 'MB',
      atMost: 250,
    });
  }
  child.kill();
}

// `makwa upgrade` as a whole process: its throughput and its peak memory.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createHasher, Makwa, type MakwaPrivateKey } from 'makwa';
import { figure, heading, race, report, together } from './support/measure.js';
import { CLI, residentMb, scratchFolder } from './support/processes.js';

export async function upgrade(key: MakwaPrivateKey): Promise<void> {
  heading('Upgrading a table');
  const folder = scratchFolder();
  const [keyFile, input, output] = [join(folder, 'key'), join(folder, 'in'), join(folder, 'out')];
  writeFileSync(keyFile, key.exportPublic());

  function writeTable(rows: number, workFactor: number, separator = '\n'): void {
    const makwa = new Makwa(key, { workFactor });
    const row = (i: number): string =>
      `user${i}@example.com,${makwa.hashNewPassword('pw')}${separator}`;
    const block = Array.from({ length: Math.min(rows, 1000) }, (_, i) => row(i)).join('');
    writeFileSync(input, '');
    for (let written = 0; written < rows; written += 1000) appendFileSync(input, block);
  }

  /** Gives the peak memory. */
  async function run(workFactor: number): Promise<number> {
    const args = [
      '--key',
      keyFile,
      '--work-factor',
      `${workFactor}`,
      '--force',
      '--out',
      output,
      input,
    ];
    const child = spawn(process.execPath, [CLI, 'upgrade', ...args], {
      stdio: ['ignore', 'ignore', 2],
    });
    let peak = 0;
    const sampler = setInterval(() => {
      peak = Math.max(peak, residentMb(child.pid!, 'VmHWM'));
    }, 20);
    const [status] = await once(child, 'exit');
    clearInterval(sampler);
    if (status !== 0) throw new Error(`makwa upgrade exited with ${status}`);
    return peak;
  }

  const [W, ROWS] = [262144, 400];
  writeTable(ROWS, W);
  const hasher = createHasher({ key: key.modulus, workFactor: W });
  const ms = await race(3, {
    ours: () => run(2 * W),
    base: () => together(ROWS, () => hasher.hash('pw')),
  });
  const [measured, against] = [ms.ours, ms.base].map((time) => `${figure((1000 * ROWS) / time)}/s`);
  const what = `${ROWS} rows from 2^18 to 2^19, against the hasher's burst`;
  report({
    what,
    measured: measured!,
    against: against!,
    result: ms.base / ms.ours,
    atLeast: 0.85,
  });

  // Two squarings a row, so that the file streams through as fast as it can.
  for (const [rows, separator] of [
    [1e5, '\n'],
    [1e6, '\n'],
    [1e6, ';'],
  ] as const) {
    writeTable(rows, 2, separator);
    const start = performance.now();
    const result = await run(4);
    const measured = `${figure((1000 * rows) / (performance.now() - start))} rows/s`;
    const what = `peak memory, ${figure(rows)} rows${separator === '\n' ? '' : ' on one line'}`;
    report({ what, measured, result, unit: 'MB', atMost: 250 });
  }
}

// The hasher's peak memory, each case in a process of its own.
import type { MakwaPrivateKey } from 'makwa';
import { figure, heading, report } from './support/measure.js';
import { probe } from './support/processes.js';

type Case = [workFactor: number, count: number];

export async function memory(privateKey: MakwaPrivateKey): Promise<void> {
  heading('Memory');
  const key = Buffer.from(privateKey.exportPublic()).toString('base64');
  async function compare(what: string, ...cases: [Case, Case]): Promise<void> {
    const peaks: number[] = [];
    for (const [workFactor, count] of cases)
      peaks.push(await probe('hasher-memory', { key, workFactor, count }));
    const [measured, against] = peaks.map((peak) => `${figure(peak)} MB`);
    report({
      what,
      measured: measured!,
      against: against!,
      result: peaks[0]! / peaks[1]!,
      atMost: 1.15,
    });
  }
  await compare('peak at work factor 2^24 against 2^18', [2 ** 24, 4], [2 ** 18, 4]);
  await compare('peak over 100,000 hashes against 20,000', [1024, 100_000], [1024, 20_000]);
}

// A sign-in beside what people would pick instead, each at OWASP's minimum settings.
import { pbkdf2, scrypt } from 'node:crypto';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { pbkdf2Async } from '@noble/hashes/pbkdf2.js';
import { sha256 } from '@noble/hashes/sha2.js';
import nodeRsArgon2 from '@node-rs/argon2';
import type { MakwaPrivateKey } from 'makwa';
import { serversPart, siteUnder } from './relief.js';
import { drawChart } from './support/chart.js';
import { figure, heading, machine, race, report, type Trial, together } from './support/measure.js';
import { notMeasured, ROOT, requireTool, tool } from './support/processes.js';

const MAKWA = 'Makwa, 262144';
const RELIEF = "Makwa by relief, the server's part";
const BURST = 32;

async function signIns(key: MakwaPrivateKey): Promise<Record<string, Trial>> {
  const site = await siteUnder(key);
  const [argon2, bcrypt] = ['argon2', 'bcrypt'].map((name) => requireTool(name));
  const ofArgon2 = await argon2.hash('pw', { memoryCost: 19456, timeCost: 2, parallelism: 1 });
  const ofBcrypt = await bcrypt.hash('pw', 10);
  const settings = { N: 2 ** 17, r: 8, p: 1, maxmem: 2 ** 28 };
  return {
    [MAKWA]: () => site.hasher.verify('pw', site.stored),
    [RELIEF]: await serversPart(site),
    '@node-rs/argon2, 19 MiB, 2 passes': () => nodeRsArgon2.verify(ofArgon2, 'pw'),
    'argon2, 19 MiB, 2 passes': () => argon2.verify(ofArgon2, 'pw'),
    'bcrypt, cost 10': () => bcrypt.compare('pw', ofBcrypt),
    'scrypt, N = 2^17': () => new Promise((resolve) => scrypt('pw', 'salt', 32, settings, resolve)),
    'PBKDF2-SHA-256, 600,000': () => promisify(pbkdf2)('pw', 'salt', 600_000, 32, 'sha256'),
  };
}

/** What an old PBKDF2 hash costs where Web Crypto refuses it. */
async function fallback(): Promise<void> {
  const ms = await race(3, {
    script: () => pbkdf2Async(sha256, 'pw', 'salt', { c: 600_000 }),
    native: () => promisify(pbkdf2)('pw', 'salt', 600_000, 32, 'sha256'),
  });
  const [measured, against] = [ms.script, ms.native].map((one) => `${figure(one)} ms`);
  report({
    what: 'that PBKDF2 in JavaScript, against it',
    measured: measured!,
    against,
    result: ms.script / ms.native,
  });
}

export async function peers(key: MakwaPrivateKey, { chart }: { chart: boolean }): Promise<void> {
  if (!existsSync(tool('argon2'))) return notMeasured('the peers');
  heading('A sign-in, against one by Makwa');
  const trials = await signIns(key);
  for (let i = 0; i < 500; i++) await trials[RELIEF]!(); // As in a server that has run a while.
  const alone = await race(21, trials);
  const bursts = await race(
    3,
    Object.fromEntries(
      Object.entries(trials).map(([name, run]) => [name, () => together(BURST, async () => run())]),
    ),
  );
  for (const [what, ms] of Object.entries(alone)) {
    const measured = `${figure(ms)} ms; ${figure((1000 * BURST) / bursts[what]!)}/s in a burst`;
    report({ what, measured, against: `${figure(alone[MAKWA]!)} ms`, result: ms / alone[MAKWA]! });
  }
  await fallback();
  if (!chart) return;
  const bars = Object.entries(alone)
    .map(([label, value]) => ({ label, value, isOther: !label.startsWith('Makwa') }))
    .sort((a, b) => a.value - b.value);
  const title = "A server's time for one sign-in, beside OWASP's minimum settings";
  writeFileSync(join(ROOT, 'docs/peers.svg'), drawChart(title, machine(), bars, ' ms'));
}

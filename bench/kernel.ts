// Squaring speed through the hasher, each figure beside its baseline.
import { constants, generateKeyPairSync, privateDecrypt } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { createHasher, type EngineName, engineName, Makwa, MakwaPrivateKey } from 'makwa';
import { forceEngine } from '../dist/engine/select.js';
import { diffieHellmanBaseline, rsaBaseline } from './support/baseline.js';
import { type Bar, drawChart } from './support/chart.js';
import { figure, heading, machine, median, race, report, together } from './support/measure.js';
import { ROOT } from './support/processes.js';

const W = 262144;
const best = engineName();
/** The targets for the native engine apply only where it runs. */
const onNative = (target: number): number | undefined => (best === 'native' ? target : undefined);
const millions = (squarings: number, ms: number): number => squarings / ms / 1000;

function compare(what: string, rate: number, base: number, atLeast: number | undefined): void {
  const [measured, against] = [rate, base].map((value) => `${figure(value)} M/s`);
  report({ what, measured: measured!, against: against!, result: rate / base, atLeast });
}

async function oneHash(n: bigint, engine: EngineName, atLeast?: number): Promise<Bar[]> {
  forceEngine(engine);
  const hasher = createHasher({ key: n });
  const baseline = rsaBaseline(n, 2040, W);
  const ms = await race(engine === 'bigint' ? 3 : 9, {
    ours: () => hasher.hash('pw'),
    base: baseline.run,
  });
  forceEngine(best);
  const [rate, base] = [millions(W, ms.ours), millions(baseline.squarings, ms.base)];
  compare(`one hash, \`${engine}\` (${figure(ms.ours)} ms)`, rate, base, atLeast);
  return [
    { label: `${engine}, one hash`, rate },
    { label: 'baseline: node:crypto raw RSA', rate: base, isBaseline: true },
  ];
}

async function burst(n: bigint): Promise<Bar> {
  const [one, two] = [1, 2].map((threads) => createHasher({ key: n, threads }));
  const baseline = rsaBaseline(n, 2040, 4 * W);
  const ms = await race(5, {
    one: () => together(64, () => one!.hash('pw')),
    two: () => together(64, () => two!.hash('pw')),
    base: baseline.run,
  });
  const rate = millions(64 * W, ms.one);
  compare('64 at once, one thread', rate, millions(baseline.squarings, ms.base), onNative(5));
  compare('64 at once, two threads against one', millions(64 * W, ms.two), rate, 1.8);

  const delay = monitorEventLoopDelay({ resolution: 1 });
  delay.enable();
  await together(64, () => two!.hash('pw'));
  delay.disable();
  const what = 'event loop delay in that burst, 99th percentile';
  const measured = `longest ${figure(delay.max / 1e6)} ms`;
  report({ what, measured, result: delay.percentile(99) / 1e6, unit: 'ms', atMost: 10 });
  return { label: `${best}, 64 at once`, rate };
}

async function largeKey(bits: number): Promise<void> {
  const { modulus } = await MakwaPrivateKey.generate(bits);
  const hasher = createHasher({ key: modulus });
  const rsa = rsaBaseline(modulus, bits > 3072 ? 63 : bits - 8, W / 4);
  const dh = diffieHellmanBaseline(modulus, bits - 8, W / 4);
  const ms = await race(5, { ours: () => hasher.hash('pw'), rsa: rsa.run, dh: dh.run });
  const base = Math.max(millions(rsa.squarings, ms.rsa), millions(dh.squarings, ms.dh));
  compare(`one hash at ${bits} bits`, millions(W, ms.ours), base, onNative(3));
}

async function fastPath(key: MakwaPrivateKey): Promise<void> {
  const CALLS = 1000;
  const makwa = new Makwa(key, { workFactor: W });
  const stored = makwa.hashNewPassword('correct horse');
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const [rsa, block] = [
    { key: privateKey, padding: constants.RSA_NO_PADDING },
    Buffer.alloc(256, 1),
  ];
  const repeat = (call: () => unknown) => (): void => {
    for (let i = 0; i < CALLS; i++) call();
  };
  const ms = await race(9, {
    ours: repeat(() => makwa.verifyPassword('correct horse', stored)),
    base: repeat(() => privateDecrypt(rsa, block)),
  });
  report({
    what: '`verifyPassword` by the fast path, against private RSA-2048',
    measured: `${figure((1000 * CALLS) / ms.ours)}/s`,
    against: `${figure((1000 * CALLS) / ms.base)}/s`,
    result: ms.base / ms.ours,
    atLeast: onNative(1),
  });
}

async function keygen(): Promise<void> {
  const times: number[] = [];
  for (let i = 0; i < 15; i++) {
    const start = performance.now();
    await MakwaPrivateKey.generate();
    times.push((performance.now() - start) / 1000);
  }
  const measured = `slowest of 15: ${figure(Math.max(...times))} s`;
  report({ what: 'generating a key', measured, result: median(times), unit: 's', atMost: 2 });
}

export async function kernel(key: MakwaPrivateKey, { chart }: { chart: boolean }): Promise<void> {
  heading('Squaring');
  const n = key.modulus;
  const native = best === 'native' ? (await oneHash(n, 'native', 4)).slice(0, 1) : [];
  const openssl = await oneHash(n, 'openssl', 0.9);
  const [bigint] = await oneHash(n, 'bigint');
  const bars = [await burst(n), ...native, ...openssl, bigint!];
  await largeKey(3072);
  await largeKey(4096);
  await fastPath(key);
  await keygen();
  if (!chart) return;
  const title = 'Million squarings a second on one core, 2048 bits';
  writeFileSync(join(ROOT, 'docs/speed.svg'), drawChart(title, machine(), bars));
}

// workerd's CPU for a whole delegated verify, as a share of one baseline hash.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { buildSync } from 'esbuild';
import { createHasher, MakwaDelegation, type MakwaPrivateKey } from 'makwa';
import { rsaBaseline } from './support/baseline.js';
import { figure, heading, median, race, report } from './support/measure.js';
import { cpuMsOf, ROOT, scratchFolder, startHelper } from './support/processes.js';
import { tool } from './support/runtimes.js';

const W = 262144;
const WORKERD = tool('@cloudflare/workerd-linux-64/bin/workerd');
const ISOLATES = 7;
const LATER_CALLS = 15;

function build(options: object, withWasm: boolean, helper: string): string {
  const cwd = scratchFolder();
  const contents = `import { createHasher, engineName } from 'makwa'; ${withWasm ? "import 'makwa/wasm';" : 'globalThis.WebAssembly = undefined;'}
    const hasher = createHasher(${JSON.stringify(options)});
    if (engineName() !== '${withWasm ? 'wasm' : 'bigint'}') throw new Error('the engine is ' + engineName());
    export default { fetch: async (request) => Response.json(await hasher.verify('pw', await request.text())) };`;
  buildSync({
    stdin: { contents, resolveDir: ROOT },
    outfile: join(cwd, 'worker.js'),
    bundle: true,
    format: 'esm',
    conditions: ['workerd'],
    loader: { '.wasm': 'copy' },
    assetNames: '[name]',
  });
  const wasm = withWasm ? ', (name = "kernel.wasm", wasm = embed "kernel.wasm")' : '';
  const config = `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [
        (name = "helper", external = (address = "${new URL(helper).host}", http = ())),
        (name = "main", worker = (
          modules = [(name = "worker", esModule = embed "worker.js")${wasm}],
          compatibilityDate = "2025-09-01", globalOutbound = "helper")),
      ],
      sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")],
    );`;
  writeFileSync(join(cwd, 'config.capnp'), config);
  return cwd;
}

/** The CPU of a new process's start, and then of each of its requests. */
async function isolate(cwd: string, stored: string): Promise<number[]> {
  const child = spawn(WORKERD, ['serve', 'config.capnp', '--control-fd=3'], {
    cwd,
    stdio: [0, 1, 2, 'pipe'],
  });
  child.once('exit', (status) => status && process.exit(status));
  const { port } = JSON.parse(await once(child.stdio[3] as Readable, 'data').then(String));
  await sleep(200);
  const costs = [cpuMsOf(child.pid!)];
  for (let i = 0; i <= LATER_CALLS; i++) {
    const before = cpuMsOf(child.pid!);
    const response = await fetch(`http://127.0.0.1:${port}`, { method: 'POST', body: stored });
    if ((await response.text()) !== 'true') throw new Error('the password did not verify');
    await sleep(3);
    costs.push(cpuMsOf(child.pid!) - before);
  }
  child.kill('SIGKILL');
  return costs;
}

export async function edge(privateKey: MakwaPrivateKey): Promise<void> {
  if (!existsSync(WORKERD))
    return console.error('Not measured: workerd. CONTRIBUTING.md says how to get it.');
  heading('CPU at the edge');
  const key = Buffer.from(privateKey.exportPublic()).toString('base64');
  const { url, child } = await startHelper(key);
  const stored = await createHasher({ key: privateKey }).hash('pw');
  const parameters = Buffer.from((await MakwaDelegation.generate(privateKey, W)).export()).toString(
    'base64',
  );

  for (const [name, given, withWasm, targets] of [
    ['`bigint`', {}, false, [17, 40]],
    ['`wasm`', {}, true, [25, 70]],
    ['`bigint` with parameters', { parameters }, false, [17]],
    ['`wasm` with parameters', { parameters }, true, [17]],
  ] as const) {
    const cwd = build({ key, delegate: { url: 'http://helper', ...given } }, withWasm, url);
    const runs: number[][] = [];
    for (let i = 0; i < ISOLATES; i++) runs.push(await isolate(cwd, stored));
    const { base } = await race(5, { base: rsaBaseline(privateKey.modulus, 2040, W).run });
    const [start, first] = [0, 1].map((i) => median(runs.map((costs) => costs[i]!)));
    const later = median(runs.flatMap((costs) => costs.slice(2)));
    for (const [i, [what, ms]] of (
      [
        ['first', first!],
        ['later', later],
      ] as const
    ).entries()) {
      const measured = `${figure(ms)} ms`;
      const against = `${figure(base)} ms`;
      report({
        what: `${name}, ${what} verify`,
        measured,
        against,
        result: base / ms,
        unit: '× less',
        atLeast: targets[i],
      });
    }
    report({
      what: `${name}, the process's start`,
      measured: '',
      result: start!,
      unit: 'ms',
      atMost: 1000,
    });
  }
  child.kill();
}

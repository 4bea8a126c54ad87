// A worker in a new workerd process, and the CPU of that process's main thread.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { buildSync } from 'esbuild';
import { cpuMsOf, ROOT, scratchFolder, tool } from './processes.js';

const WORKERD = tool('@cloudflare/workerd-linux-64/bin/workerd');
export const hasWorkerd = (): boolean => existsSync(WORKERD);

export interface Isolate {
  startMs: number;
  post(body: string): Promise<{ reply: string; cpuMs: number }>;
  stop(): void;
}

/** Gives the worker's folder. */
export function buildWorker(code: string, withWasm: boolean, helper?: string): string {
  const cwd = scratchFolder();
  const contents = `import { createHasher, engineName } from 'makwa';
    ${withWasm ? "import 'makwa/wasm';" : 'globalThis.WebAssembly = undefined;'}
    if (engineName() !== '${withWasm ? 'wasm' : 'bigint'}') throw new Error('the engine is ' + engineName());
    ${code}`;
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
  const outbound = helper
    ? `external = (address = "${new URL(helper).host}", http = ())`
    : 'network = (allow = [])';
  const config = `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [
        (name = "outbound", ${outbound}),
        (name = "main", worker = (
          modules = [(name = "worker", esModule = embed "worker.js")${wasm}],
          compatibilityDate = "2025-09-01", globalOutbound = "outbound")),
      ],
      sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")],
    );`;
  writeFileSync(join(cwd, 'config.capnp'), config);
  return cwd;
}

export async function startIsolate(cwd: string): Promise<Isolate> {
  const child = spawn(WORKERD, ['serve', 'config.capnp', '--control-fd=3'], {
    cwd,
    stdio: [0, 1, 2, 'pipe'],
  });
  child.once('exit', (status) => status && process.exit(status));
  const { port } = JSON.parse(await once(child.stdio[3] as Readable, 'data').then(String));
  await sleep(200);
  return {
    startMs: cpuMsOf(child.pid!),
    async post(body) {
      const before = cpuMsOf(child.pid!);
      const reply = await (
        await fetch(`http://127.0.0.1:${port}`, { method: 'POST', body })
      ).text();
      await sleep(3);
      return { reply, cpuMs: cpuMsOf(child.pid!) - before };
    },
    stop: () => child.kill('SIGKILL'),
  };
}

// A worker in a new workerd process, and the CPU of that process's main thread.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { type WorkerOptions, writeWorker } from '../../test/support/worker-bundle.js';
import { cpuMsOf, scratchFolder, tool } from './processes.js';

const WORKERD = tool('@cloudflare/workerd-linux-64/bin/workerd');
export const hasWorkerd = (): boolean => existsSync(WORKERD);

export interface Isolate {
  startMs: number;
  origin: string;
  post(
    body: string,
    url?: string,
    headers?: HeadersInit,
  ): Promise<{ reply: string; status: number; cpuMs: number }>;
  stop(): void;
}

/** Returns the worker's folder. */
export function buildWorker(
  code: string,
  withWasm: boolean,
  options?: Omit<WorkerOptions, 'port'>,
): string {
  const cwd = scratchFolder();
  const source = `import { createHasher, engineName } from 'makwa';
    ${withWasm ? "import 'makwa/wasm';" : 'globalThis.WebAssembly = undefined;'}
    if (engineName() !== '${withWasm ? 'wasm' : 'bigint'}') throw new Error('the engine is ' + engineName());
    ${code}`;
  writeWorker(cwd, source, { ...options, port: 0 });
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
  const origin = `http://127.0.0.1:${port}`;
  return {
    startMs: cpuMsOf(child.pid!),
    origin,
    async post(body, url = origin, headers = {}) {
      const before = cpuMsOf(child.pid!);
      const response = await fetch(url, { method: 'POST', body, headers });
      const reply = await response.text();
      await sleep(3);
      return { reply, status: response.status, cpuMs: cpuMsOf(child.pid!) - before };
    },
    stop: () => child.kill('SIGKILL'),
  };
}

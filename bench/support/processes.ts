import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { transformSync } from 'esbuild';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = join(ROOT, 'dist/cli/main.js');

/** The end-to-end suites' packages. */
export const tool = (path: string): string => join(ROOT, 'test/e2e/node_modules', path);
export const requireTool = createRequire(tool('/'));

export function notMeasured(what: string): void {
  console.error(`Not measured: ${what}. CONTRIBUTING.md says how to get the tools.`);
}

export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'makwa-bench-'));
  process.once('exit', () => rmSync(folder, { recursive: true }));
  return folder;
}

/**
 * Runs bench/probes/NAME.ts in a fresh process and gives the JSON that it prints. It is compiled
 * beforehand, because a loader would add its own time and memory.
 */
export async function probe<T>(name: string, input: object): Promise<T> {
  const source = readFileSync(join(ROOT, 'bench/probes', `${name}.ts`), 'utf8');
  const { code } = transformSync(source, { loader: 'ts' });
  const args = ['--expose-gc', '--input-type=module', '-e', code, JSON.stringify(input)];
  const child = spawn(process.execPath, args, {
    cwd: ROOT,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  return JSON.parse(await text(child.stdout));
}

/** Resident memory of a process in MB: now, or the most so far. Linux only. */
export function residentMb(pid: number, field: 'VmRSS' | 'VmHWM' = 'VmRSS'): number {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  return (Number(new RegExp(`${field}:\\s*(\\d+)`).exec(status)?.[1] ?? 0) * 1024) / 1e6;
}

/** The time that a process's main thread has had a CPU. Linux only. */
export function cpuMsOf(pid: number): number {
  return Number(readFileSync(`/proc/${pid}/schedstat`, 'utf8').split(' ')[0]) / 1e6;
}

export async function startHelper(key: string): Promise<{ url: string; child: ChildProcess }> {
  const child = spawn(process.execPath, [CLI, 'serve', '--port', '0'], {
    env: { ...process.env, MAKWA_KEY: key },
  });
  process.once('exit', () => child.kill());
  const [line] = await once(child.stderr, 'data');
  child.stderr.resume();
  return { url: JSON.parse(line.toString()).url, child };
}

export interface Cost {
  /** The peak memory, and the CPU time of all its threads. */
  mb: number;
  cpuMs: number;
}

const TICK_MS = 10;

function cpuMsOfChildren(): number {
  const fields = readFileSync('/proc/self/stat', 'utf8').split(') ').pop()!.split(' ');
  return TICK_MS * (Number(fields[13]) + Number(fields[14]));
}

export async function costOfCommand(key: string, args: readonly string[]): Promise<Cost> {
  const before = cpuMsOfChildren();
  const child = spawn(process.execPath, [CLI, ...args], {
    stdio: ['ignore', 'ignore', 'pipe'],
    env: { ...process.env, MAKWA_KEY: key },
  });
  const messages = text(child.stderr);
  let mb = 0;
  const sampler = setInterval(() => {
    mb = Math.max(mb, residentMb(child.pid!, 'VmHWM'));
  }, 20);
  const [status] = await once(child, 'exit');
  clearInterval(sampler);
  if (status !== 0) throw new Error(`makwa ${args[0]} exited with ${status}\n${await messages}`);
  return { mb, cpuMs: cpuMsOfChildren() - before };
}

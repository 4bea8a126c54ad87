import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = join(ROOT, 'dist/cli/main.js');

const cleanups = [];
afterAll(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'makwa-test-'));
  cleanups.push(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

const environment = (env) => ({ ...process.env, MAKWA_KEY: '', MAKWA_TOKEN: '', ...env });

export function run(command, args, { env, ...options } = {}) {
  const settings = {
    encoding: 'utf8',
    timeout: 200_000,
    maxBuffer: 2 ** 28,
    env: environment(env),
  };
  const result = spawnSync(command, args, { ...settings, ...options });
  if (result.error && result.error.code !== 'EPIPE') throw result.error;
  return result;
}

/** The standard output of a command that must succeed. */
export function succeed(command, args, options) {
  const { status, stdout, stderr } = run(command, args, options);
  if (status !== 0)
    throw new Error(`${command} ${args.join(' ')} exited with ${status}\n${stdout}${stderr}`);
  return stdout;
}

export const makwa = (args, options) => run(process.execPath, [CLI, ...args], options);

export const runModule = (code, options) =>
  run(process.execPath, ['--input-type=module', '-e', code], { cwd: ROOT, ...options });

/** Starts a process that is killed, at the latest, when the test file ends. */
export function start(command, args, { env, ...options } = {}) {
  const child = spawn(command, args, { env: environment(env), ...options });
  const closed = once(child, 'close');
  cleanups.push(() => child.kill('SIGKILL'));
  return Object.assign(child, { closed });
}

/** `makwa serve` on a free port of loopback. */
export async function serve(args, env) {
  const child = start(process.execPath, [CLI, 'serve', '--port', '0', ...args], { env });
  const log = [];
  const lines = createInterface({ input: child.stderr }).on('line', (line) => log.push(line));
  await once(lines, 'line');
  return { ...JSON.parse(log[0]), child, log };
}

/** An HTTP server on a free port of loopback. */
export async function listen(handler) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const close = () => {
    server.close();
    server.closeAllConnections();
  };
  cleanups.push(close);
  const { port } = server.address();
  return { url: `http://127.0.0.1:${port}`, port, close };
}

export async function freePort() {
  const { port, close } = await listen();
  close();
  return port;
}

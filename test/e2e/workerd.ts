import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { vi } from 'vitest';
import { freePort, ROOT, scratchFolder, start } from '../support/processes.js';
import { tool } from './tools.js';

/** Bundles `source` with plain esbuild and runs it. It can call itself through the binding SELF. */
export async function startWorker(source, flags = []) {
  const cwd = scratchFolder();
  const port = await freePort();
  const hasWasm = source.includes('makwa/wasm');
  buildSync({
    stdin: { contents: source, resolveDir: ROOT },
    outfile: join(cwd, 'worker.js'),
    bundle: true,
    format: 'esm',
    conditions: ['workerd'],
    external: flags.includes('nodejs_compat') ? ['node:*'] : [],
    ...(hasWasm && { loader: { '.wasm': 'copy' }, assetNames: '[name]' }),
  });
  const wasm = hasWasm ? ', (name = "kernel.wasm", wasm = embed "kernel.wasm")' : '';
  const config = `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [(name = "main", worker = (
        modules = [(name = "worker", esModule = embed "worker.js")${wasm}],
        compatibilityDate = "2025-09-01",
        compatibilityFlags = ${JSON.stringify(flags)},
        bindings = [(name = "SELF", service = "main")],
      ))],
      sockets = [(name = "http", address = "127.0.0.1:${port}", http = (), service = "main")],
    );`;
  writeFileSync(join(cwd, 'config.capnp'), config);
  const child = start(tool('@cloudflare/workerd-linux-64/bin/workerd'), ['serve', 'config.capnp'], {
    cwd,
    stdio: 'inherit',
  });
  const get = async (path) => (await fetch(`http://127.0.0.1:${port}${path}`)).text();
  await vi.waitFor(() => get('/'), { timeout: 30_000 });
  return { get, child, origin: `http://127.0.0.1:${port}` };
}

import { vi } from 'vitest';
import { freePort, scratchFolder, start } from '../support/processes.js';
import { writeWorker } from '../support/worker-bundle.js';
import { tool } from './tools.js';

/** Runs `source` on workerd. */
export async function startWorker(source, flags = [], durableObjects = []) {
  const cwd = scratchFolder();
  const port = await freePort();
  writeWorker(cwd, source, { port, flags, durableObjects });
  const child = start(tool('@cloudflare/workerd-linux-64/bin/workerd'), ['serve', 'config.capnp'], {
    cwd,
    stdio: 'inherit',
  });
  const get = async (path) => (await fetch(`http://127.0.0.1:${port}${path}`)).text();
  await vi.waitFor(() => get('/'), { timeout: 30_000 });
  return { get, child, origin: `http://127.0.0.1:${port}` };
}

// Everywhere that a hash can be timed. Node 24 and Chromium are the end-to-end suites' tools.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { createHasher } from 'makwa';
import {
  ENGINE_IDS,
  type EngineId,
  forceEngine,
  probeEngine,
} from '../../dist/engine/loading/select.js';
import { ROOT } from './processes.js';

export interface Runtime {
  id: EngineId;
  label: string;
  hash(n: bigint): Promise<unknown>;
  close(): unknown;
}

export const tool = (path: string): string => join(ROOT, 'test/e2e/node_modules', path);
export const NODE_24 = tool('node-24/bin/node');
export const available = (): EngineId[] =>
  ENGINE_IDS.filter((id) => typeof probeEngine(id) !== 'string');

export function engines(): Runtime[] {
  return available().map((id) => {
    const hashers = new Map<bigint, ReturnType<typeof createHasher>>();
    function hash(n: bigint): Promise<string> {
      forceEngine(id);
      if (!hashers.has(n)) hashers.set(n, createHasher({ key: n }));
      return hashers.get(n)!.hash('pw');
    }
    return {
      id,
      label: id,
      hash,
      close: () => Promise.all([...hashers.values()].map((h) => h.close())),
    };
  });
}

const HASH_ON_WASM = `import { createHasher, engineName } from 'makwa';
  const hashers = {};
  globalThis.hash = (n) => {
    if (engineName() !== 'wasm') throw new Error('the engine is ' + engineName());
    return (hashers[n] ??= createHasher({ key: BigInt(n) })).hash('pw');
  };`;

function node24(): Runtime {
  const code = `${HASH_ON_WASM} process.on('message', async (n) => process.send(await hash(n)));`;
  const child = spawn(NODE_24, ['--input-type=module', '-e', code], {
    cwd: ROOT,
    env: { ...process.env, MAKWA_ENGINE: 'wasm' },
    stdio: [0, 1, 2, 'ipc'],
  });
  const hash = (n: bigint): Promise<unknown> => {
    child.send(`${n}`);
    return once(child, 'message');
  };
  return { id: 'wasm', label: 'wasm in Node 24', hash, close: () => child.kill() };
}

async function chromium(executablePath: string): Promise<Runtime> {
  const playwright = createRequire(tool('/'))('playwright-core');
  const browser = await playwright.chromium.launch({ executablePath, args: ['--disable-quic'] });
  const page = await browser.newPage();
  const { outputFiles } = buildSync({
    stdin: { contents: HASH_ON_WASM, resolveDir: ROOT },
    bundle: true,
    write: false,
  });
  await page.addScriptTag({ content: outputFiles[0]!.text });
  const hash = (n: bigint): Promise<unknown> => page.evaluate(`hash('${n}')`);
  return { id: 'wasm', label: 'wasm in Chromium', hash, close: () => browser.close() };
}

export async function wasmRuntimes(): Promise<Runtime[]> {
  const browser = spawnSync('sh', ['-c', 'command -v chromium'], {
    encoding: 'utf8',
  }).stdout?.trim();
  if (existsSync(NODE_24) && browser) return [node24(), await chromium(browser)];
  console.error(
    'Not measured: wasm in Node 24 and Chromium. CONTRIBUTING.md says how to get them.',
  );
  return [];
}

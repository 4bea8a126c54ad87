// Bundles a worker with plain esbuild, and writes the configuration that workerd runs it with.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';

export interface WorkerOptions {
  /** On loopback. With 0, workerd picks one. */
  port: number;
  flags?: readonly string[];
  /** Exported classes, each bound under its own name. */
  durableObjects?: readonly string[];
  /** The host that gets all of the worker's fetches. Without it they fail. */
  outbound?: string | undefined;
}

/** The worker can call itself through the binding SELF. Run it with `workerd serve config.capnp`. */
export function writeWorker(folder: string, source: string, options: WorkerOptions): void {
  const { port, flags = [], durableObjects = [], outbound } = options;
  const hasWasm = source.includes('makwa/wasm');
  buildSync({
    stdin: { contents: source, resolveDir: fileURLToPath(new URL('../..', import.meta.url)) },
    outfile: join(folder, 'worker.js'),
    bundle: true,
    format: 'esm',
    conditions: ['workerd'],
    external: ['cloudflare:*', ...(flags.includes('nodejs_compat') ? ['node:*'] : [])],
    ...(hasWasm && { loader: { '.wasm': 'copy' }, assetNames: '[name]' }),
  });
  const wasm = hasWasm ? ', (name = "kernel.wasm", wasm = embed "kernel.wasm")' : '';
  const network = outbound
    ? `external = (address = "${outbound}", http = ())`
    : 'network = (allow = [])';
  const bindings = durableObjects.map(
    (name) => `(name = "${name}", durableObjectNamespace = "${name}")`,
  );
  const namespaces = durableObjects.map((name) => `(className = "${name}", uniqueKey = "${name}")`);
  const config = `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [
        (name = "outbound", ${network}),
        (name = "main", worker = (
          modules = [(name = "worker", esModule = embed "worker.js")${wasm}],
          compatibilityDate = "2025-09-01",
          compatibilityFlags = ${JSON.stringify(flags)},
          globalOutbound = "outbound",
          bindings = [${['(name = "SELF", service = "main")', ...bindings]}],
          durableObjectNamespaces = [${namespaces}],
          durableObjectStorage = (inMemory = void),
        )),
      ],
      sockets = [(name = "http", address = "127.0.0.1:${port}", http = (), service = "main")],
    );`;
  writeFileSync(join(folder, 'config.capnp'), config);
}

// Serves the page on loopback, with a throwaway key and a real helper on another origin.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { MakwaPrivateKey } from 'makwa';

const here = (name: string): string => fileURLToPath(new URL(name, import.meta.url));
const key = Buffer.from((await MakwaPrivateKey.generate()).exportPublic()).toString('base64');
const files = new Map<string | undefined, [type: string, body: Uint8Array]>([
  ['/', ['text/html', readFileSync(here('index.html'))]],
  ['/key', ['text/plain', Buffer.from(key)]],
  ['/style.css', ['text/css', readFileSync(here('style.css'))]],
]);

const site = createServer((request, response) => {
  const [type, body] = files.get(request.url) ?? ['text/plain'];
  response.writeHead(body ? 200 : 404, { 'content-type': type }).end(body);
}).listen(0, '127.0.0.1');
await once(site, 'listening');
const origin = `http://127.0.0.1:${(site.address() as AddressInfo).port}`;

const args = [here('../../dist/cli/main.js'), 'serve', '--port', '0', '--allow-origin', origin];
const env = {
  ...process.env,
  MAKWA_KEY: key,
  MAKWA_TOKEN: '',
};
const helper = spawn(process.execPath, args, { env });
process.once('SIGTERM', () => helper.kill());
helper.once('exit', () => process.exit());
const [listening] = await once(createInterface({ input: helper.stderr }), 'line');

const { outputFiles } = await build({
  entryPoints: [here('page.ts')],
  define: { HELPER_URL: JSON.stringify(JSON.parse(listening).url) },
  bundle: true,
  format: 'esm',
  write: false,
});
files.set('/page.js', ['text/javascript', outputFiles[0]!.contents]);
console.log(`Open ${origin}/`);

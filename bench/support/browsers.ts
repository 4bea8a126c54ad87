// Debian's browsers, driven by the end-to-end suites' puppeteer.
import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buildSync } from 'esbuild';
import { ROOT, requireTool, tool } from './processes.js';

export interface Page {
  goto(url: string): Promise<unknown>;
  evaluate<T>(code: string): Promise<T>;
  close(): Promise<void>;
}

export interface Browser {
  newPage(): Promise<Page>;
  close(): Promise<void>;
}

const COMMANDS = { Chromium: 'chromium', Firefox: 'firefox-esr' };
export type BrowserName = keyof typeof COMMANDS;

export const pathOf = (command: string): string =>
  spawnSync('sh', ['-c', `command -v ${command}`], { encoding: 'utf8' }).stdout?.trim() ?? '';

export const hasBrowser = (name: BrowserName): boolean =>
  existsSync(tool('puppeteer-core')) && pathOf(COMMANDS[name]) !== '';

export function launch(name: BrowserName): Promise<Browser> {
  const args = ['--disable-quic', ...(process.getuid?.() === 0 ? ['--no-sandbox'] : [])];
  const options = name === 'Firefox' ? { browser: 'firefox' } : { args };
  return requireTool('puppeteer-core').launch({
    ...options,
    executablePath: pathOf(COMMANDS[name]),
  });
}

export const bundled = (contents: string): string =>
  buildSync({ stdin: { contents, resolveDir: ROOT }, bundle: true, minify: true, write: false })
    .outputFiles[0]!.text;

/** Serves a page that runs `script`. `handle` gets the page's POST requests. */
export async function serve(script: string, handle?: RequestListener): Promise<string> {
  const server = createServer((request, response) => {
    if (request.method === 'POST') return handle?.(request, response);
    const isPage = request.url === '/';
    response.writeHead(200, { 'content-type': `text/${isPage ? 'html' : 'javascript'}` });
    response.end(isPage ? '<script src="app.js"></script>' : script);
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
}

/** A new browser is busy for some seconds, and so is a new page. */
export async function open(browser: Browser, url: string, restMs = 500): Promise<Page> {
  const page = await browser.newPage();
  await page.goto(url);
  await new Promise((resolve) => setTimeout(resolve, restMs));
  return page;
}

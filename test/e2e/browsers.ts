// Chromium and Firefox behind one driver, which takes Debian's own builds of both.
import { buildSync } from 'esbuild';
import puppeteer from 'puppeteer-core';
import { listen, ROOT } from '../support/processes.js';
import { onPath } from './tools.js';

export const BROWSERS = {
  Chromium: () =>
    puppeteer.launch({
      executablePath: onPath('chromium'),
      args: ['--disable-quic', ...(process.getuid() === 0 ? ['--no-sandbox'] : [])],
    }),
  Firefox: () => puppeteer.launch({ browser: 'firefox', executablePath: onPath('firefox-esr') }),
};

export const bundled = (contents, resolveDir = ROOT) =>
  buildSync({ stdin: { contents, resolveDir }, bundle: true, write: false }).outputFiles[0].text;

/** Opens a page that runs `script`, and gives what that leaves in the promise `outcome`. */
export async function outcomeIn(browser, script, { policy, files = {} } = {}) {
  const { url, close } = await listen((request, response) => {
    const isPage = request.url === '/';
    const headers = { 'content-type': `text/${isPage ? 'html' : 'javascript'}` };
    if (policy) headers['content-security-policy'] = policy;
    response.writeHead(200, headers);
    response.end(
      isPage ? '<script type="module" src="app.js"></script>' : (files[request.url] ?? script),
    );
  });
  const page = await browser.newPage();
  try {
    await page.goto(url);
    return await page.evaluate('outcome');
  } finally {
    await page.close();
    close();
  }
}

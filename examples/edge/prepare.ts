// wrangler runs this first. It bundles the page's script, and makes settings for development.
import { randomBytes } from 'node:crypto';
import { existsSync, writeFileSync } from 'node:fs';
import { buildSync } from 'esbuild';
import { MakwaPrivateKey } from 'makwa';

buildSync({
  entryPoints: ['page.ts'],
  outdir: 'public',
  bundle: true,
  format: 'esm',
  minify: true,
});

if (!existsSync('.dev.vars')) {
  const key = Buffer.from((await MakwaPrivateKey.generate()).exportPublic()).toString('base64');
  const settings = `MAKWA_KEY=${key}\nRELIEF_SECRET=${randomBytes(32).toString('hex')}\n`;
  writeFileSync('.dev.vars', settings, { flag: 'wx', mode: 0o600 });
}

// wrangler runs this first. It copies the form script, and makes settings for development.
import { randomBytes } from 'node:crypto';
import { copyFileSync, existsSync, writeFileSync } from 'node:fs';
import { MakwaPrivateKey } from 'makwa';

copyFileSync(new URL(import.meta.resolve('makwa/form')), 'public/makwa-form.js');

if (!existsSync('.dev.vars')) {
  const key = Buffer.from((await MakwaPrivateKey.generate()).exportPublic()).toString('base64');
  const settings = `MAKWA_KEY=${key}\nRELIEF_SECRET=${randomBytes(32).toString('hex')}\n`;
  writeFileSync('.dev.vars', settings, { flag: 'wx', mode: 0o600 });
}

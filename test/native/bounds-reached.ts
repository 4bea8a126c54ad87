// Fails unless the tests came near every BOUND in native/. A bound that no input nears is untested.
import { readdirSync, readFileSync } from 'node:fs';

const NEAR = 0.45;
const closest = new Map();
for (const [, site, share] of readFileSync(process.argv[2], 'utf8').matchAll(
  /native\/([^:]+:\d+) (.*)/g,
)) {
  const name = site.replace(/.*native\//, '');
  closest.set(name, Math.max(closest.get(name) ?? 0, Number(share)));
}

const sites = readdirSync('native', { recursive: true })
  .filter((file) => /\.[ch]$/.test(file) && file !== 'bounds.h')
  .flatMap((file) =>
    readFileSync(`native/${file}`, 'utf8')
      .split('\n')
      .flatMap((line, i) => (/\bBOUND\(/.test(line) ? `${file}:${i + 1}` : [])),
  );
for (const site of sites)
  console.log(`${site} reached ${(100 * (closest.get(site) ?? 0)).toFixed(1)}%`);
const untested = sites.filter((site) => !(closest.get(site) >= NEAR));
console.log(`${sites.length - untested.length} passed, ${untested.length} failed`);
process.exitCode = untested.length > 0 || sites.length === 0 ? 1 : 0;

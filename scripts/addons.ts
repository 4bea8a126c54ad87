// Builds this machine's addon if there is a compiler. With --all, builds every platform's too.
import { rmSync } from 'node:fs';
import {
  CROSS_TARGETS,
  compile,
  crossCompiler,
  ownCompiler,
} from '../dist/engine/building/compile.js';
import { addonFile, thisPlatform } from '../dist/engine/loading/package-file.js';
import { unlessFresh } from './stamp.js';

const isPacking = process.argv.includes('--all');

async function build(platform: string): Promise<void> {
  const compilers = [
    ...(platform === thisPlatform() ? [ownCompiler()] : []),
    ...(CROSS_TARGETS[platform] ? [crossCompiler(platform)] : []),
  ];
  let reason = '';
  for (const compiler of compilers) {
    try {
      await compile(platform, compiler, addonFile(platform)!);
      return console.error(`Built the addon for ${platform}`);
    } catch (error) {
      reason ||= (error as Error).message;
    }
  }
  rmSync(addonFile(platform)!, { force: true }); // It would be of older source.
  console.error(`makwa: for ${platform}, ${reason}. A slower engine will be used there.`);
}

const platforms = new Set([thisPlatform(), ...(isPacking ? Object.keys(CROSS_TARGETS) : [])]);
await Promise.all(
  [...platforms].map((platform) =>
    unlessFresh(platform, ['src/engine/building/compile.ts', addonFile(platform)!], () =>
      build(platform),
    ),
  ),
);

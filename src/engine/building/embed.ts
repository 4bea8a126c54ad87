// Embeds the built addons in a JavaScript module, because bundlers and file tracers keep only
// JavaScript.
import { existsSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { brotliCompressSync, constants } from 'node:zlib';
import { packageFile } from '../loading/package-file.js';

function packed(file: string): string {
  const params = { [constants.BROTLI_PARAM_QUALITY]: 10 };
  return brotliCompressSync(readFileSync(file), { params }).toString('base64');
}

/**
 * Replaces a file by renaming, because a package manager may have hard-linked the old one into its
 * store.
 */
function replace(relative: string, text: string): void {
  const path = packageFile(relative)!;
  writeFileSync(`${path}.${process.pid}`, text);
  renameSync(`${path}.${process.pid}`, path);
}

export function embedAddons(): void {
  const folder = packageFile('build')!;
  const addons: Record<string, string> = {};
  for (const name of existsSync(folder) ? readdirSync(folder).sort() : []) {
    const platform = /^makwa-(.+)\.node$/.exec(name)?.[1];
    if (platform) addons[platform] = packed(`${folder}/${name}`);
  }
  replace(
    'dist/engine/loading/addon-code.js',
    `export const PACKED_ADDONS = ${JSON.stringify(addons)};\n`,
  );
  replace('dist/require/addon-code.cjs', `exports.PACKED_ADDONS = ${JSON.stringify(addons)};\n`);
}

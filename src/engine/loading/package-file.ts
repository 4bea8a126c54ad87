import { path, url } from '#node';

/**
 * The paths that this module can have inside the installed package: its own file, or the CommonJS
 * build.
 */
const HOMES = /\/dist\/(engine\/loading\/package-file\.js|require\/bundle\.cjs)$/;

/**
 * The path of a file of the installed package. Undefined in a bundle, where a relative path would
 * lead to somebody else's files.
 */
export function packageFile(relative: string): string | undefined {
  try {
    const here = import.meta.url;
    if (!HOMES.test(here)) return undefined;
    return [url.fileURLToPath(here.replace(HOMES, '')), ...relative.split('/')].join(path.sep);
  } catch {
    return undefined; // A CommonJS bundle has no import.meta.url.
  }
}

export const thisPlatform = (): string => `${process.platform}-${process.arch}`;

export const canBuildFor = (platform: string): boolean =>
  /-(x64|arm64)$/.test(platform) && platform !== 'win32-arm64';

export const noAddonFor = (platform: string): string =>
  `the addon needs x86-64, or arm64 outside Windows, and this is ${platform}`;

export function addonFile(platform = thisPlatform()): string | undefined {
  return packageFile(`build/makwa-${platform}.node`);
}

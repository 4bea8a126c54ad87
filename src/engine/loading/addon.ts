// Finds and loads the addon: from its file if that is to be had, and otherwise from its copy in
// the JavaScript, which is all that a bundle has.
import { fs, os, path, zlib } from '#node';
import { MakwaError } from '../../support/errors.js';
import type { Addon } from '../native.js';
import { PACKED_ADDONS } from './addon-code.js';
import { addonFile, canBuildFor, noAddonFor, thisPlatform } from './package-file.js';

/** Plain data, so that a thread can be handed it. */
export interface AddonSources {
  /** The user's choice. Unless it is an older release's, nothing else is tried. */
  readonly chosen?: string | undefined;
  readonly file?: string | undefined;
  readonly packed?: string | undefined;
}

const FOLDER_PREFIX = 'makwa-addon-';
const STALE_MS = 60_000;

export function addonSources(chosen: string | undefined): AddonSources {
  const packed = PACKED_ADDONS[thisPlatform()];
  return { chosen: chosen && path.resolve(chosen), file: addonFile(), packed };
}

function withMakwaErrors(call: (...args: unknown[]) => unknown): (...args: unknown[]) => unknown {
  return (...args) => {
    try {
      return call(...args);
    } catch (error) {
      throw new MakwaError('INVALID_ARGUMENT', `native engine: ${(error as Error).message}`);
    }
  };
}

/** Undefined for the addon of an older release. */
function open(file: string): Addon | undefined {
  // Unlike require(), dlopen() is not something that bundlers try to follow.
  const module = { exports: {} as Record<string, () => unknown> };
  process.dlopen(module, file);
  const { kernels, ...methods } = module.exports;
  const guarded = Object.entries(methods).map(([name, call]) => [name, withMakwaErrors(call)]);
  return kernels && ({ ...Object.fromEntries(guarded), kernels } as Addon);
}

function attempt(action: () => void): void {
  try {
    action();
  } catch {}
}

/** Named after its folder, which no user's own copy would be. */
const unpackedIn = (folder: string): string => path.join(folder, `${path.basename(folder)}.tmp`);

/** It fails, and removes nothing of anyone else's, unless the folder is one of ours. */
function removeUnpacked(folder: string): void {
  fs.unlinkSync(unpackedIn(folder));
  fs.rmdirSync(folder);
}

/** Windows cannot remove a library that is loaded, so a later process does. */
function removeStaleFolders(): void {
  for (const name of fs.readdirSync(os.tmpdir()).filter((one) => one.startsWith(FOLDER_PREFIX))) {
    const folder = path.join(os.tmpdir(), name);
    attempt(() => Date.now() - fs.statSync(folder).mtimeMs > STALE_MS && removeUnpacked(folder));
  }
}

/** The folder is new and the owner's alone, so nobody can swap the file before it is loaded. */
function openPacked(packed: string): Addon | undefined {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), FOLDER_PREFIX));
  try {
    const code = zlib.brotliDecompressSync(Buffer.from(packed, 'base64'));
    fs.writeFileSync(unpackedIn(folder), code, { flag: 'wx', mode: 0o700 });
    return open(unpackedIn(folder));
  } finally {
    attempt(() => fs.rmSync(folder, { recursive: true }));
    if (process.platform === 'win32') attempt(removeStaleFolders);
  }
}

/** Runs one way of loading. Its error names the cause and the cure. */
function explained(load: () => Addon | undefined, cure: string): Addon | Error | undefined {
  try {
    return load();
  } catch (error) {
    const { name, message } = error as Error;
    let advice = name === 'NotCapable' ? 'run with --allow-ffi' : cure; // Deno's refusal
    if (process.permission)
      advice = 'run with --allow-addons, and a bundle with --allow-fs-write for TMPDIR too';
    return new Error(`the addon did not load (${message.split('\n')[0]}); ${advice}`);
  }
}

/** Throws the reason if there is no addon that this process can load. */
export function loadAddon({ chosen, file, packed }: AddonSources): Addon {
  if (!chosen && !canBuildFor(thisPlatform())) throw new Error(noAddonFor(thisPlatform()));
  const build = `"npx makwa build-addon" builds one for ${thisPlatform()}`;
  const unpack =
    'set TMPDIR to a folder that may be written and run from, or MAKWA_ADDON to a copy of the addon';
  let outcome = chosen ? explained(() => open(chosen), 'correct or unset MAKWA_ADDON') : undefined;
  if (!outcome) {
    if (file) outcome = explained(() => open(file), build);
    if (packed && (!outcome || outcome instanceof Error))
      outcome = explained(() => openPacked(packed), unpack);
  }
  if (outcome && !(outcome instanceof Error)) return outcome;
  throw outcome ?? new Error(`the bundle has no addon; before bundling, ${build}`);
}

// Lets a slow build step skip itself, so that every test command can afford to build first.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';

function digestOf(paths: readonly string[]): string {
  const digest = createHash('sha256');
  for (const path of paths) digest.update(path).update(existsSync(path) ? readFileSync(path) : '');
  return digest.digest('hex');
}

/** Runs `build` unless native/ and `files`, its other inputs and its outputs, are as it last left them. */
export async function unlessFresh(
  name: string,
  files: readonly string[],
  build: () => Promise<unknown>,
): Promise<void> {
  const sources = readdirSync('native', { recursive: true })
    .map((path) => `native/${path}`)
    .filter((path) => statSync(path).isFile());
  const current = (): string => digestOf([...sources.sort(), ...files]);
  const stamp = `build/${name}.stamp`;
  // A missing output, as after a failed build, is never fresh.
  if ([stamp, ...files].every(existsSync) && readFileSync(stamp, 'utf8') === current()) return;
  await build();
  mkdirSync('build', { recursive: true });
  writeFileSync(stamp, current());
}

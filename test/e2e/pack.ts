// Packs the tarball once for all the suites. MAKWA_PACKED names a folder to keep it in between runs.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export default function setup({ provide }) {
  const kept = process.env.MAKWA_PACKED;
  // A copy of the working tree, so that packing rebuilds nothing under the other suites.
  const repository = kept ?? mkdtempSync(join(tmpdir(), 'makwa-packed-'));
  const tarball = () => readdirSync(repository).find((name) => name.endsWith('.tgz'));
  const run = (command, ...args) => execFileSync(command, args, { cwd: repository, stdio: 'pipe' });
  if (!existsSync(repository) || !tarball()) {
    const files = execFileSync('git', ['ls-files', '-co', '--exclude-standard'], {
      encoding: 'utf8',
    });
    for (const file of files.split('\n').filter(existsSync)) cpSync(file, join(repository, file));
    run('git', 'init');
    run('git', 'add', '.');
    run('git', '-c', 'user.name=test', '-c', 'user.email=test@example.com', 'commit', '-m', 'Test');
    run('npm', 'ci', '--prefer-offline', '--ignore-scripts');
    run('npm', 'pack');
  }
  provide('packed', { repository, tarball: join(repository, tarball()) });
  return () => kept || rmSync(repository, { recursive: true });
}

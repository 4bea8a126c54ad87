// Database servers of the tests' own, in scratch folders, on loopback or a socket there.
import { chmodSync, readdirSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { vi } from 'vitest';
import { freePort, scratchFolder, start, succeed } from '../support/processes.js';
import { onPath } from './tools.js';

export async function startPostgres() {
  const data = scratchFolder();
  const port = await freePort();
  const debian = readdirSync('/usr/lib/postgresql').map(
    (version) => `/usr/lib/postgresql/${version}/bin`,
  );
  // PostgreSQL refuses to run as root.
  const asOwner = process.getuid() === 0 ? [onPath('runuser'), '-u', 'postgres', '--'] : [];
  function control(name, ...args) {
    const [command, ...rest] = [
      ...asOwner,
      onPath(name, ...debian),
      '-D',
      join(data, 'db'),
      ...args,
    ];
    succeed(command, rest, { cwd: data });
  }
  chmodSync(data, 0o777);
  control('initdb', '-U', 'app', '-A', 'trust', '--no-sync');
  control('pg_ctl', '-l', 'log', '-o', `-h 127.0.0.1 -p ${port} -k ${data} -F`, 'start');
  return {
    url: `postgres://app@127.0.0.1:${port}/postgres`,
    stop: () => control('pg_ctl', '-m', 'immediate', 'stop'),
  };
}

export async function startMariaDb() {
  const data = scratchFolder();
  const socket = `--socket=${data}/socket`;
  const common = ['--no-defaults', `--datadir=${data}/db`, `--user=${userInfo().username}`];
  succeed(onPath('mariadb-install-db'), [...common, '--skip-test-db']);
  start(onPath('mariadbd'), [...common, socket, '--skip-networking', '--skip-grant-tables'], {
    stdio: 'ignore',
  });
  const client = ['--no-defaults', socket];
  await vi.waitFor(() => succeed('mariadb', [...client, '-e', 'CREATE DATABASE app']), {
    timeout: 60_000,
    interval: 200,
  });
  return { client, data };
}

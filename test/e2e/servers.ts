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
  const options = ['-l', 'log', '-o', `-h 127.0.0.1 -p ${port} -k ${data} -F`];
  control('pg_ctl', ...options, 'start');
  return {
    url: `postgres://app@127.0.0.1:${port}/postgres`,
    restart: () => control('pg_ctl', ...options, '-m', 'fast', 'restart'),
    stop: () => control('pg_ctl', '-m', 'immediate', 'stop'),
  };
}

export async function startMariaDb(...flags) {
  const data = scratchFolder();
  const port = await freePort();
  const client = ['--no-defaults', `--socket=${data}/socket`];
  const common = ['--no-defaults', `--datadir=${data}/db`, `--user=${userInfo().username}`];
  const network = [client[1], '--bind-address=127.0.0.1', `--port=${port}`, '--skip-grant-tables'];
  succeed(onPath('mariadb-install-db'), [...common, '--skip-test-db']);
  let server;
  async function launch() {
    const args = [...common, ...network, '--innodb-flush-log-at-trx-commit=2', ...flags];
    server = start(onPath('mariadbd'), args, { stdio: 'ignore' });
    const create = () => succeed('mariadb', [...client, '-e', 'CREATE DATABASE IF NOT EXISTS app']);
    await vi.waitFor(create, { timeout: 60_000, interval: 200 });
  }
  await launch();
  return {
    client,
    data,
    url: `mysql://app@127.0.0.1:${port}/app`,
    async restart() {
      server.kill('SIGKILL');
      await server.closed;
      await launch();
    },
  };
}

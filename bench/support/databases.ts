// Database servers for a benchmark, in scratch folders on loopback. They sync to disk as usual.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, readdirSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { scratchFolder } from './processes.js';

export interface Database {
  url: string;
  stop(): unknown;
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  server.close();
  return port;
}

async function sqlite(): Promise<Database> {
  const file = join(scratchFolder(), 'bench.db');
  writeFileSync(file, '');
  return { url: `sqlite:${file}`, stop() {} };
}

async function postgres(): Promise<Database | undefined> {
  const home = '/usr/lib/postgresql';
  if (!existsSync(home)) return undefined;
  const cwd = scratchFolder();
  const port = await freePort();
  chmodSync(cwd, 0o777);
  function control(name: string, ...args: string[]): void {
    // PostgreSQL refuses to run as root.
    const asOwner = userInfo().uid === 0 ? ['runuser', '-u', 'postgres', '--'] : [];
    const [command, ...rest] = [
      ...asOwner,
      join(home, readdirSync(home)[0]!, 'bin', name),
      ...args,
    ];
    execFileSync(command!, [...rest, '-D', 'db'], { cwd, stdio: 'ignore' });
  }
  control('initdb', '-U', 'app', '-A', 'trust');
  control('pg_ctl', 'start', '-l', 'log', '-o', `-h 127.0.0.1 -p ${port} -k ${cwd}`);
  return {
    url: `postgres://app@127.0.0.1:${port}/postgres`,
    stop: () => control('pg_ctl', 'stop', '-m', 'immediate'),
  };
}

async function mariadb(): Promise<Database | undefined> {
  const program = '/usr/sbin/mariadbd';
  if (!existsSync(program)) return undefined;
  const folder = scratchFolder();
  const port = await freePort();
  const folders = [`--datadir=${folder}/db`, `--tmpdir=${scratchFolder()}`];
  const common = ['--no-defaults', ...folders, `--user=${userInfo().username}`];
  execFileSync('mariadb-install-db', common, { stdio: 'ignore' });
  const network = [`--socket=${folder}/socket`, '--bind-address=127.0.0.1', `--port=${port}`];
  const server = spawn(program, [...common, ...network, '--skip-grant-tables'], {
    stdio: 'ignore',
  });
  for (let i = 0; i < 300 && !existsSync(`${folder}/socket`); i++) await sleep(100);
  return {
    url: `mysql://app@127.0.0.1:${port}/test`,
    stop: () => server.kill('SIGKILL') && once(server, 'exit'),
  };
}

/** Each resolves to undefined if its server is not installed. */
export const DATABASES: Readonly<Record<string, () => Promise<Database | undefined>>> = {
  sqlite,
  postgres,
  mariadb,
};

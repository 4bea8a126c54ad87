// Each database with its own client, which shares no code with the command under test.
import { join } from 'node:path';
import { scratchFolder, succeed } from '../support/processes.js';
import { startMariaDb, startPostgres } from './servers.js';

/** `sql` gives the lines that the client prints, and `shell` is that client's command line. */
function opened(server, shell) {
  const sql = (input) =>
    succeed(shell[0], shell.slice(1), { input, stdio: 'pipe' }).split('\n').slice(0, -1);
  return { ...server, shell, sql };
}

async function mariaDb(mode) {
  const server = await startMariaDb(`--sql-mode=${mode}`, '--character-set-server=utf8mb4');
  const shell = ['mariadb', ...server.client, '--default-character-set=utf8mb4', '-Nrn', 'app'];
  return { ...opened(server, shell), dialect: 'mysql' };
}

export const DATABASES = {
  async PostgreSQL() {
    const server = await startPostgres();
    return {
      ...opened(server, ['psql', '-XqAt', '-v', 'ON_ERROR_STOP=1', server.url]),
      dialect: 'postgres',
    };
  },
  'MariaDB, strict': () => mariaDb('STRICT_TRANS_TABLES'),
  'MariaDB, lax': () => mariaDb('PAD_CHAR_TO_FULL_LENGTH,NO_BACKSLASH_ESCAPES'),
  SQLite() {
    const path = join(scratchFolder(), 'app.db');
    const shell = ['sqlite3', '-bail', '-cmd', '.timeout 20000', path];
    return { ...opened({ url: `sqlite:${path}` }, shell), dialect: 'sqlite' };
  },
};

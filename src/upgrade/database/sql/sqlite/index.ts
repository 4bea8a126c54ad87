// SQLite, through libsql: it installs from npm alone, and takes the same locks as the application.
import { accessSync, constants } from 'node:fs';
import { dirname } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type Database from 'libsql';
import { Cache } from '../../../../support/cache.js';
import { MakwaError } from '../../../../support/errors.js';
import { type Connection, type Dialect, doubleQuoted } from '../dialect.js';
import { loadDriver } from '../driver.js';
import type { FileUrl } from '../url.js';
import { describeTable } from './catalog.js';
import { placeholder } from './columns.js';
import { findDatabaseFile } from './path.js';

/** Short, because libsql waits on this thread. */
const BUSY_TIMEOUT_MS = 500;
const CACHED_STATEMENTS = 64;

const codeOf = (error: unknown): string => `${(error as { code?: string }).code}`;

async function connect(url: FileUrl): Promise<Connection> {
  const path = findDatabaseFile(url);
  const database = new (loadDriver<typeof Database>('libsql'))(path);
  database.exec(`PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}`);
  const statements = new Cache<string, Database.Statement>(CACHED_STATEMENTS);
  return {
    address: path,
    async query(sql, parameters) {
      if (!parameters) {
        database.exec(sql);
        return { rows: [], changed: 0 };
      }
      // Signals and the threads' results need the event loop, but must not prolong a lock.
      if (!database.inTransaction) await nextTurn();
      const statement = statements.get(sql, () => database.prepare(sql).safeIntegers());
      // Compiling it is enough. libsql never resets an EXPLAIN that has run, which then keeps a lock.
      if (sql.startsWith('EXPLAIN')) return { rows: [], changed: 0 };
      if (sql.startsWith('UPDATE')) {
        return { rows: [], changed: statement.run([...parameters]).changes };
      }
      return { rows: statement.raw().all([...parameters]) as unknown[][], changed: 0 };
    },
    close: async () => void database.close(),
  };
}

export const sqlite: Dialect = {
  name: 'sqlite',
  batchRows: 200,
  locksDatabase: true,
  connect,
  describe: describeTable,
  quote: doubleQuoted,
  placeholder,

  checkAccess(url: FileUrl) {
    const file = findDatabaseFile(url);
    // SQLite keeps its own journal in the same folder.
    for (const path of [file, dirname(file)]) {
      try {
        accessSync(path, constants.W_OK);
      } catch {
        throw new MakwaError('DATABASE_FAILED', `${path} is read-only for this user`);
      }
    }
  },

  classify(error) {
    if (/^SQLITE_(?:BUSY|LOCKED|PROTOCOL)/.test(codeOf(error))) return 'temporary';
    return /^SQLITE_(?:CONSTRAINT|TOOBIG)/.test(codeOf(error)) ? 'refused' : 'fatal';
  },

  explain(error) {
    const { message } = error as Error;
    // A trigger's RAISE may say anything, and a JSON error quotes its input.
    if (codeOf(error) === 'SQLITE_CONSTRAINT_TRIGGER') return codeOf(error);
    return message.replace(/(?<=JSON path)\W.*/s, ' error');
  },
};

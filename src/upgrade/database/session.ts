// One connection, used by one caller at a time, which comes back after it is lost.

import { throwIfAborted } from '../../support/abort.js';
import { MakwaError } from '../../support/errors.js';
import { backOff } from '../../support/waiting.js';
import type { Connection, Dialect, Trouble } from './dialect.js';
import { mysql } from './mysql.js';
import { postgres } from './postgres.js';
import { sqlite } from './sqlite.js';

/** How long a database may be away, or a row locked. */
export const PATIENCE_MS = 120_000;

const DIALECTS: Readonly<Record<string, Dialect>> = {
  postgres,
  postgresql: postgres,
  mysql,
  mariadb: mysql,
  sqlite,
  file: sqlite,
};

function dialectOf(url: string): Dialect {
  const scheme = /^\w+(?=:)/.exec(url)?.[0].toLowerCase() ?? '';
  if (!Object.hasOwn(DIALECTS, scheme)) {
    throw new MakwaError(
      'INVALID_ARGUMENT',
      'the URL must be postgres://…, mysql://… or sqlite:PATH',
    );
  }
  // Otherwise the rest of a password would be taken for a host or a database, and be shown.
  if (DIALECTS[scheme] !== sqlite && /^\w+:\/\/[^/?#@]*:[^@]*[/?#][^=]*@/.test(url)) {
    throw new MakwaError(
      'INVALID_ARGUMENT',
      "the URL's password has a /, ? or #, which must be percent-encoded",
    );
  }
  return DIALECTS[scheme]!;
}

export class Session {
  readonly dialect: Dialect;
  readonly #url: string;
  readonly signal: AbortSignal;
  readonly note: (text: string) => void;
  #connection: Connection | undefined;
  /** Until it has, the URL itself is in doubt, and nothing is tried twice. */
  #hasConnected = false;
  #turn: Promise<unknown> = Promise.resolve();

  constructor(url: string, signal: AbortSignal, note: (text: string) => void) {
    this.dialect = dialectOf(url);
    this.#url = url;
    this.signal = signal;
    this.note = note;
  }

  /** Runs `work` until it has passed, so it must be safe to repeat. `handled` troubles are thrown as they are. */
  use<T>(
    work: (connection: Connection) => Promise<T>,
    handled: readonly Trouble[] = [],
  ): Promise<T> {
    const result = this.#turn.then(() => this.#persist(work, handled));
    this.#turn = result.catch(() => {});
    return result;
  }

  async close(): Promise<void> {
    const connection = this.#connection;
    this.#connection = undefined;
    await connection?.close().catch(() => {});
  }

  /** What went wrong, with no stored value and no password in it. */
  explain(error: unknown): string {
    const password = /^\w+:\/\/[^:/]*:(.+)@/.exec(this.#url)?.[1];
    const text = this.dialect.explain(error);
    return password ? text.replaceAll(`:${password}@`, ':…@') : text;
  }

  async #persist<T>(
    work: (connection: Connection) => Promise<T>,
    handled: readonly Trouble[],
  ): Promise<T> {
    const start = performance.now();
    for (let attempt = 0; ; attempt++) {
      throwIfAborted(this.signal);
      try {
        this.#connection ??= await this.dialect.connect(this.#url);
        this.#hasConnected = true;
        return await work(this.#connection);
      } catch (error) {
        if (error instanceof MakwaError) throw error;
        const trouble = this.dialect.troubleOf(error);
        if (handled.includes(trouble)) throw error;
        const mayPass = this.#hasConnected && (trouble === 'passing' || trouble === 'contended');
        if (!mayPass || performance.now() - start > PATIENCE_MS) {
          const what = this.#hasConnected
            ? 'the database failed'
            : 'cannot connect to the database';
          throw new MakwaError('DATABASE_FAILED', `${what}: ${this.explain(error)}`);
        }
        if (attempt === 3) this.note(`Waiting for the database: ${this.explain(error)}`);
        await this.close();
        await backOff(attempt, this.signal);
      }
    }
  }
}

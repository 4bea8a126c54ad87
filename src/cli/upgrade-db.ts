import { type Command, Option } from 'commander';
import type { Hasher } from '../hasher/interface.js';
import { internalsOf } from '../hasher/internals.js';
import { WRAPPABLE } from '../legacy/catalog.js';
import { hasCode, MakwaError } from '../support/errors.js';
import { isWeak } from '../upgrade/assessment.js';
import { assessValue, type KindCount, Pass, type Walk } from '../upgrade/database/pass.js';
import { Session } from '../upgrade/database/session.js';
import { SqlStore } from '../upgrade/database/sql-store.js';
import type { SqlKey } from '../upgrade/database/statements.js';
import { summaryOf, type TableSummary, TableUpgrade } from '../upgrade/database/upgrade.js';
import { openSquarer, type Workforce } from '../upgrade/squarers.js';
import type { Target } from '../upgrade/target.js';
import { importHasher } from './shared/hasher-module.js';
import { exitAfterFlush } from './shared/log.js';
import {
  command,
  jsonOption,
  keysOption,
  threadsOption,
  workFactorOption,
} from './shared/options.js';
import { readPassword } from './shared/password.js';
import { ProgressBar } from './shared/progress.js';
import { note, print, printable, table } from './shared/terminal.js';
import {
  estimateSeconds,
  helperOption,
  readTarget,
  summaryRows,
  workforceOf,
  wrapOption,
} from './shared/upgrading.js';

interface Options {
  table: string;
  column: string;
  id?: string;
  where?: string;
  url?: string;
  key?: string[];
  workFactor?: number;
  wrap?: string[];
  hasher?: string;
  check?: string;
  dryRun?: boolean;
  json?: boolean;
  helper?: string;
  threads?: number;
}

interface Result extends TableSummary<SqlKey> {
  interrupted?: true;
  /** The rest is a dry run's. */
  census?: KindCount[];
  fires?: readonly string[];
  estimatedSeconds?: number;
}

const invalid = (message: string): MakwaError => new MakwaError('INVALID_ARGUMENT', message);

async function targetOf(options: Options): Promise<[Target, Hasher?]> {
  if (options.hasher !== undefined) {
    const hasher = await importHasher(options.hasher);
    return [internalsOf(hasher), hasher];
  }
  if (options.check !== undefined) throw invalid('--check needs --hasher');
  if (options.workFactor === undefined) throw invalid('give --work-factor, or --hasher');
  return [await readTarget(options.key, options.workFactor, options.wrap)];
}

/** It writes nothing: the new hash is tried in memory. */
async function check(store: SqlStore, hasher: Hasher, id: string): Promise<void> {
  const row = await store.find(id);
  if (!row) throw invalid(`--check: no row has the key ${id}`);
  const assessment = assessValue(internalsOf(hasher), row.stored);
  if (!isWeak(assessment) && assessment.outcome !== 'alreadyStrong') {
    throw invalid(`--check: the hasher cannot upgrade the row ${id}, so nothing was written`);
  }
  const password = await readPassword();
  const better = await hasher.strengthen(await hasher.wrap(row.stored!));
  for (const [when, stored] of [
    ['as it is', row.stored],
    ['once upgraded', better],
  ] as const) {
    if (await hasher.verify(password, stored)) continue;
    throw invalid(
      `--check: the password does not verify against the row ${id} ${when}, so nothing was written`,
    );
  }
  if (assessment.outcome !== 'wrapped')
    note(`The row ${id} is under Makwa already; an old hash would show more.`);
}

async function takeCensus(walk: Walk<SqlKey>): Promise<Pass<SqlKey>> {
  const census = new Pass(walk);
  const bar = new ProgressBar('rows read', undefined);
  await census.run((items) => bar.update({ items, done: items })).finally(() => bar.clear());
  return census;
}

function checkWidth({ schema: { hash } }: SqlStore, needed = 0): void {
  if (needed <= hash.width) return;
  const message = `the column takes ${hash.width} characters and the new hashes need ${needed}, so nothing was written. Widen it:`;
  throw new MakwaError(
    'OUT_OF_RANGE',
    `${message}\n${hash.widening!(needed)}\nThen run this again`,
  );
}

async function write(walk: Walk<SqlKey>, workforce: Workforce, squarings: number): Promise<Result> {
  const upgrade = new TableUpgrade(walk);
  const squarer = openSquarer(walk.target, workforce);
  const bar = new ProgressBar('hashes', squarings);
  let done = 0;
  try {
    await upgrade.run(squarer, (weak, items) => {
      done += weak.squarings;
      bar.update({ items, done });
    });
    return upgrade.summary;
  } catch (error) {
    if (hasCode(error, 'ABORTED'))
      return { ...upgrade.summary, isComplete: false, interrupted: true };
    const { upgraded, wrapped = 0 } = upgrade.summary;
    bar.clear();
    note(`${upgraded + wrapped} hashes were replaced. The same command goes on from there.`);
    throw error;
  } finally {
    bar.clear();
    await squarer.close();
  }
}

function report(store: SqlStore, result: Result, json: boolean | undefined): void {
  const shown = (lists: Record<string, SqlKey[]>): Record<string, string[]> =>
    Object.fromEntries(
      Object.entries(lists).map(([name, keys]) => [name, keys.map((key) => store.show(key))]),
    );
  const keys = shown(result.keys);
  const notWrappedKeys = result.notWrappedKeys && shown(result.notWrappedKeys);
  const census = (result.census ?? []).map(
    ({ kind, workFactor, rows }) =>
      [workFactor ? `  ${kind} at ${workFactor}` : `  ${kind}`, rows] as const,
  );
  const counts = summaryRows(result, { noun: 'key', byProblem: keys, byKind: notWrappedKeys });
  const fires = (result.fires ?? []).map((what) => ['each write fires', printable(what)] as const);
  print(
    json
      ? JSON.stringify({ ...result, keys, notWrappedKeys })
      : table([['rows', result.rows], ...census, ...counts, ...fires]),
  );
  if (result.interrupted) note('Interrupted. The same command finishes the job.');
  process.exitCode = result.isComplete ? 0 : 1;
}

async function upgradeOn(session: Session, options: Options): Promise<void> {
  const workforce = workforceOf(options);
  const [target, hasher] = await targetOf(options);
  const store = await SqlStore.open(session, options, options.where);
  if (options.check !== undefined) await check(store, hasher!, options.check);

  const walk = { store, target, width: store.schema.hash.width, signal: session.signal };
  const census = await takeCensus(walk);
  const { squarings, counts } = census.tally;
  const { fires } = store.schema;
  if (options.dryRun) {
    const kinds = [...census.kinds.values()].sort((a, b) => b.rows - a.rows);
    const estimatedSeconds = await estimateSeconds(target, workforce, squarings);
    report(store, { ...summaryOf(census), census: kinds, fires, estimatedSeconds }, options.json);
  }
  checkWidth(store, counts.width);
  if (options.dryRun) return;
  if (squarings > 0 && fires.length > 0)
    note(printable(`Each write fires ${fires.join(', and ')}.`));
  report(
    store,
    squarings > 0 ? await write(walk, workforce, squarings) : summaryOf(census),
    options.json,
  );
}

async function run(options: Options): Promise<void> {
  const url = options.url ?? process.env.DATABASE_URL;
  if (!url) throw invalid('no database: give --url or set DATABASE_URL');
  const interruption = new AbortController();
  const session = new Session(url.trim(), interruption.signal, note);
  // Only once, so that a second Ctrl-C ends it at once. That is safe too.
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => interruption.abort());
  try {
    await upgradeOn(session, options);
  } catch (error) {
    if (!interruption.signal.aborted) throw error;
    note('Interrupted before anything was written.');
    process.exitCode = 1;
  } finally {
    await session.close();
    // The application's module may have left connections of its own open.
    if (options.hasher !== undefined) setImmediate(exitAfterFlush);
  }
}

export function upgradeDb(): Command {
  const hasher = new Option('--hasher <module>', "a file that exports the application's hasher");
  return command(
    'upgrade-db',
    'Wrap and raise every hash in a live table. It takes PostgreSQL, MySQL and SQLite, and people can sign in ' +
      'meanwhile. Run it again to resume. Exits with 1 unless every hash is at the target.',
    'makwa upgrade-db --table users --column password --hasher ./hasher.js --dry-run',
    'makwa upgrade-db --url sqlite:app.db --table users --column password --key makwa.pub --work-factor 524288 --wrap all',
  )
    .requiredOption('--table <name>', 'the table, with its schema or without')
    .requiredOption('--column <name>', 'the column of the hashes')
    .option('--id <column>', 'a unique column to go by (default: the primary key)')
    .option('--where <sql>', 'only these rows, as when machines share a table')
    .option('--url <url>', 'postgres://…, mysql://… or sqlite:PATH (default: DATABASE_URL)')
    .addOption(hasher.conflicts(['key', 'workFactor', 'wrap']))
    .option('--check <id>', "first try this row's password, before and after its upgrade")
    .addOption(keysOption())
    .addOption(workFactorOption('the target').makeOptionMandatory(false))
    .addOption(wrapOption(WRAPPABLE.map(({ kind }) => kind)))
    .option('--dry-run', 'only count, and estimate the time')
    .addOption(helperOption())
    .addOption(threadsOption())
    .addOption(jsonOption())
    .action(run);
}

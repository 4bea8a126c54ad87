import { type Command, Option } from 'commander';
import { hasCode, MakwaError } from '../support/errors.js';
import type { Header } from '../upgrade/database/journal/format.js';
import { JournalReader } from '../upgrade/database/journal/reader.js';
import { Restore, type RestoreSummary } from '../upgrade/database/journal/restore.js';
import { checkWritable } from '../upgrade/database/sql/forecast.js';
import { TableReader } from '../upgrade/database/sql/reader.js';
import { readSchema } from '../upgrade/database/sql/schema.js';
import type { Session } from '../upgrade/database/sql/session.js';
import { TableWriter } from '../upgrade/database/sql/writer.js';
import {
  announce,
  type DatabaseOptions,
  destinationOf,
  maxRateOption,
  noteRenumbering,
  noteWhatFires,
  shownKeys,
  urlOption,
  withSession,
} from './shared/database.js';
import { envFileOption, loadEnvFiles } from './shared/env-file.js';
import { command, jsonOption, onlyOnce } from './shared/options.js';
import { ProgressBar } from './shared/progress.js';
import { note, print, printable, table } from './shared/terminal.js';
import { countWithPlaces } from './shared/upgrading.js';

interface Options extends DatabaseOptions {
  journal: string;
}

interface Result extends RestoreSummary {
  damagedEntries: number;
  interrupted?: true;
  /** After an interruption, the entries that were not reached, if the whole journal was read. */
  remaining?: number;
}

function wrongDatabase({ dialect, database, address }: Header, detail: string): MakwaError {
  const place = `the ${dialect} database ${database}${address === database ? '' : ` at ${address}`}`;
  return new MakwaError('INVALID_ARGUMENT', printable(`the journal is for ${place}, ${detail}`));
}

async function openTable(session: Session, header: Header, options: Options): Promise<TableReader> {
  if (session.dialect.name !== header.dialect) {
    throw wrongDatabase(header, `and the URL is for ${session.dialect.name}`);
  }
  const { schema: schemaName, table: name, column, key } = header;
  const schema = await readSchema(session, { table: { schema: schemaName, name }, column, key });
  // A copy or a moved file is a fair target, but only if the operator names it.
  if (schema.table.database !== header.database && options.url === undefined) {
    const detail = `and DATABASE_URL is for ${schema.table.database}. To restore that one, name it with --url`;
    throw wrongDatabase(header, detail);
  }
  return new TableReader(session, schema);
}

function report(reader: TableReader, result: Result, { dryRun, json }: Options): void {
  const { rows, restored, changed, notUpgraded, deleted, notWritten, damagedEntries } = result;
  const keys = shownKeys(reader, result.keys);
  const isComplete = changed + notWritten + damagedEntries === 0 && !result.interrupted;
  const rare = Object.entries({
    deleted: deleted && countWithPlaces(deleted, 'key', keys.deleted),
    'not written': notWritten && countWithPlaces(notWritten, 'key', keys.notWritten),
    'damaged entries': damagedEntries,
  }).filter(([, count]) => count);
  print(
    json
      ? JSON.stringify({ ...result, keys, isComplete, destination: destinationOf(reader.schema) })
      : table([
          [result.interrupted ? 'rows reached' : 'rows in the journal', rows],
          [dryRun ? 'to be restored' : 'restored', restored],
          ['changed since, and left', countWithPlaces(changed, 'key', keys.changed)],
          ['not upgraded, and left', notUpgraded],
          ...rare,
        ]),
  );
  if (changed > 0) {
    note(
      "The changed rows hold Makwa hashes that this journal's upgrade did not write there, so the " +
        'application still needs its hasher. If a later upgrade wrote them, restore its journal first.',
    );
  }
  if (changed + deleted > 0) noteRenumbering(reader.schema);
  if (result.interrupted) {
    const rest = result.remaining === undefined ? '' : `: ${result.remaining} entries remain`;
    note(`Interrupted${rest}. The same command finishes the job.`);
  }
  process.exitCode = isComplete ? 0 : 1;
}

async function restoreOn(
  session: Session,
  journal: JournalReader,
  options: Options,
): Promise<void> {
  const header = journal.header!;
  const reader = await openTable(session, header, options);
  announce({ ...destinationOf(reader.schema), journal: options.journal });
  if (!options.dryRun) await checkWritable(reader);
  noteWhatFires(reader.schema);

  const restore = new Restore(
    reader,
    options.dryRun ? undefined : new TableWriter(reader, options),
  );
  const bar = new ProgressBar('rows', undefined);
  let interrupted: true | undefined;
  try {
    await restore.run(journal, (items) => bar.update({ items, done: items }));
  } catch (error) {
    if (!hasCode(error, 'ABORTED')) throw error;
    interrupted = true;
  } finally {
    bar.clear();
  }
  const { summary, entriesDone } = restore;
  const { damagedEntries, entryCount, endsTorn } = journal;
  const isElsewhere = reader.schema.table.database !== header.database;
  if (!interrupted && summary.rows > 0 && summary.restored === 0 && isElsewhere) {
    const detail =
      'and no row of this database holds a hash that its upgrade wrote. Either this is the wrong ' +
      'database, or it is a copy that has been restored already';
    throw wrongDatabase(header, detail);
  }
  const remaining = interrupted && entryCount !== undefined ? entryCount - entriesDone : undefined;
  report(reader, { ...summary, damagedEntries, interrupted, remaining }, options);
  if (endsTorn) {
    note(
      'The journal ends in the middle of an entry. That is harmless after a crash of the upgrade. ' +
        'But if this file is an incomplete copy, the rows in its missing part stay upgraded.',
    );
  }
  if (options.dryRun && !interrupted) await checkWritable(reader);
}

async function run(options: Options): Promise<void> {
  await loadEnvFiles(options.envFile, options.url === undefined ? ['DATABASE_URL'] : []);
  const journal = await JournalReader.open(options.journal);
  try {
    const { header } = journal;
    if (!header) {
      note('The journal is empty: its upgrade was stopped before it wrote anything.');
      if (options.json) print(JSON.stringify({ rows: 0, restored: 0, isComplete: true }));
      return;
    }
    const ownFile = `sqlite:${header.database.replace(/[%?]/g, encodeURIComponent)}`;
    const fallbackUrl = header.dialect === 'sqlite' ? ownFile : undefined;
    await withSession(options, (session) => restoreOn(session, journal, options), fallbackUrl);
  } finally {
    await journal.close();
  }
}

export function restoreDb(): Command {
  const journal = new Option('--journal <file>', 'the file that upgrade-db --journal wrote');
  return command(
    'restore-db',
    'Undo an upgrade-db from its journal. It needs no key. A row whose hash has changed since is ' +
      'left as it is. Run it again to resume. Exits with 1 if some row stays upgraded.',
    'makwa restore-db --journal users.journal --dry-run',
    'makwa restore-db --journal users.journal --env-file .env',
  )
    .addOption(
      onlyOnce(journal.makeOptionMandatory(), 'restore each journal in turn, newest first'),
    )
    .addOption(urlOption())
    .addOption(envFileOption())
    .addOption(maxRateOption())
    .option('--dry-run', 'write nothing: count, and predict the exit status')
    .addOption(jsonOption())
    .action(run);
}

// What a dry run and a real run both do before any write, so that one predicts the other.
import { MakwaError } from '../../support/errors.js';
import { searchForKey } from '../../upgrade/database/key-search.js';
import { Pass } from '../../upgrade/database/pass.js';
import type { SqlKey } from '../../upgrade/database/sql/dialect.js';
import { checkWidth, checkWritable, Forecast } from '../../upgrade/database/sql/forecast.js';
import { TableReader } from '../../upgrade/database/sql/reader.js';
import type { Target } from '../../upgrade/target.js';
import { ProgressBar } from '../shared/progress.js';
import { note, printable } from '../shared/terminal.js';
import type { Options } from './options.js';

export interface Survey {
  readonly census: Pass<SqlKey>;
  readonly forecast: Forecast;
  readonly weakRows: number;
  readonly seconds: number;
}

export async function surveyTable(reader: TableReader, target: Target): Promise<Survey> {
  const start = performance.now();
  const { session, schema } = reader;
  const census = new Pass({
    table: reader,
    target,
    width: schema.hash.width,
    signal: session.signal,
  });
  const forecast = new Forecast(reader, target);
  const bar = new ProgressBar('rows read', undefined);
  try {
    await census.run((weakRows) => {
      bar.update({ items: census.rows, done: census.rows });
      return forecast.add(weakRows);
    });
  } finally {
    bar.clear();
  }
  const { upgraded, wrapped = 0 } = census.tally.counts;
  const seconds = (performance.now() - start) / 1000;
  return { census, forecast, weakRows: upgraded + wrapped, seconds };
}

async function checkKey(
  { session, schema }: TableReader,
  target: Target,
  { census }: Survey,
  options: Options,
): Promise<void> {
  const { keyCheck } = census.tally;
  if (options.allowOtherKeys || !keyCheck.isInDoubt) return;
  // The Makwa hashes may all lie outside this run's rows.
  if (options.where !== undefined || options.shard) {
    await searchForKey(new TableReader(session, schema).pages(), target, keyCheck, session.signal);
  }
  const refusal = keyCheck.refusal(target, '--allow-other-keys');
  if (refusal) throw refusal;
  if (keyCheck.isInDoubt) {
    note("The table has no Makwa hash yet to confirm the key. It must be the application's own.");
  }
}

async function checkConstraints({ schema }: TableReader, survey: Survey): Promise<void> {
  const { census, forecast, weakRows } = survey;
  if (schema.table.hidden) note(`This user cannot see ${schema.table.hidden}.`);
  if (forecast.rejectedRows === 0) return;
  const rejections = [...forecast.rejectionsByConstraint].map(([name, rows]) =>
    printable(`the constraint ${name} rejects ${rows} of the ${weakRows} new hashes`),
  );
  // A trigger may change a row so that it passes, and then only a real write can tell.
  const isHopeless =
    forecast.rejectedRows === weakRows &&
    census.tally.counts.alreadyStrong === 0 &&
    !schema.hash.fires.some((what) => what.includes('trigger'));
  if (isHopeless) {
    const message = `${rejections.join(', and ')}, so nothing was written. Drop or change it`;
    throw new MakwaError('DATABASE_FAILED', message);
  }
  note(`Some rows will be left: ${rejections.join(', and ')}.`);
}

/** Rejects if the upgrade must not start. It names every cause, and throws the last. */
export async function checkMayWrite(
  reader: TableReader,
  target: Target,
  survey: Survey,
  options: Options,
): Promise<void> {
  const checks = [
    () => checkWritable(reader),
    () => checkConstraints(reader, survey),
    () => checkWidth(reader, survey.census.tally.counts.width),
    () => checkKey(reader, target, survey, options),
  ];
  let refusal: MakwaError | undefined;
  for (const check of checks) {
    await check().catch((error) => {
      if (!(error instanceof MakwaError) || error.code === 'ABORTED') throw error;
      if (refusal) note(`makwa: ${refusal.message} [${refusal.code}]`);
      refusal = error;
    });
  }
  if (refusal) throw refusal;
}

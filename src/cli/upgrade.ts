import { type Command, InvalidArgumentError } from 'commander';
import { checkSound, loadKey } from '../core/key.js';
import { suitesOf } from '../core/suite.js';
import { checkEncodable, DEFAULT_MAX_WORK_FACTOR } from '../formats/work-factor.js';
import { measureSpeed } from '../pool/speed.js';
import { MakwaError } from '../support/errors.js';
import { openSource } from '../upgrade/file/input/source.js';
import { WRAPPABLE, type Wrappable } from '../upgrade/file/scan/old-hashes.js';
import { openFileSink, standardOutput } from '../upgrade/file/sink.js';
import { survey, type Upgrade, upgrade as upgradeAll } from '../upgrade/file/upgrade.js';
import { PROBLEMS, type Problem, type Summary } from '../upgrade/tally.js';
import { readKeys } from './shared/files.js';
import {
  command,
  jsonOption,
  keysOption,
  threadCount,
  threadsOption,
  tokenFromEnvironment,
  workFactorOption,
} from './shared/options.js';
import { ProgressBar } from './shared/progress.js';
import { duration, note, print, table } from './shared/terminal.js';

interface Options {
  key?: string[];
  workFactor: number;
  out?: string;
  threads?: number;
  dryRun?: boolean;
  json?: boolean;
  force?: boolean;
  restart?: boolean;
  binary?: boolean;
  helper?: string;
  wrap?: Wrappable[];
}

type Result = Summary & { estimatedSeconds?: number };

const LINES_SHOWN = 20;

function describe(result: Result): string {
  const withLines = (problem: Problem): string => {
    const count = result[problem] ?? 0;
    const lines = result.lines[problem]?.slice(0, LINES_SHOWN) ?? [];
    const more = count > lines.length ? ` and ${count - lines.length} more; see --json` : '';
    return count === 0 ? '0' : `${count} (line${count > 1 ? 's' : ''} ${lines.join(', ')}${more})`;
  };
  const { estimatedSeconds } = result;
  return table([
    [estimatedSeconds === undefined ? 'upgraded' : 'to be upgraded', result.upgraded],
    ...(result.wrapped === undefined
      ? []
      : [[estimatedSeconds === undefined ? 'wrapped' : 'to be wrapped', result.wrapped] as const]),
    ['already strong', result.alreadyStrong],
    ['post-hashed', withLines('postHashed')],
    ["another key's", withLines('otherKey')],
    ['damaged', withLines('damaged')],
    ...(result.notReplaceable ? [['not replaceable', withLines('notReplaceable')] as const] : []),
    ...Object.entries(result.notWrapped ?? {}).map(
      ([kind, count]) => [kind, `${count}, left as they are; see --wrap`] as const,
    ),
    ...(estimatedSeconds === undefined
      ? []
      : [['estimated time', duration(estimatedSeconds)] as const]),
  ]);
}

async function estimate(job: Upgrade): Promise<Result> {
  const { summary, squarings } = await survey(job);
  const { together } = await measureSpeed(job.suites[0]!.key, job.threads);
  return { ...summary, estimatedSeconds: Math.ceil((10 * squarings) / together) / 10 };
}

async function write(job: Upgrade, out: string, options: Options): Promise<Result> {
  const target = {
    keys: job.suites.map(({ id }) => id).join(),
    workFactor: job.workFactor,
    wrap: job.wrap.join(),
  };
  const sink = out === '-' ? standardOutput : await openFileSink(out, job.source, target, options);
  if (sink.resumed) note(`Resuming after byte ${sink.resumed.length} of the input.`);
  try {
    return (await upgradeAll(job, sink)).summary;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (out === '-' || !['ENOSPC', 'EDQUOT', 'EFBIG'].includes(code!)) throw error;
    throw new Error(`${message}; make room, then run the same command again to resume`);
  }
}

async function run(input: string, options: Options): Promise<void> {
  const { out, workFactor } = options;
  if (!out && !options.dryRun) throw new MakwaError('INVALID_ARGUMENT', 'give --out or --dry-run');
  const threads = threadCount(options.threads);
  if (checkEncodable(workFactor) > DEFAULT_MAX_WORK_FACTOR) {
    note('makwa: warning: hashers refuse this work factor until their maxWorkFactor is raised');
  }
  const suites = (await readKeys(options.key)).map(loadKey).map(checkSound).flatMap(suitesOf);
  const source = await openSource(input, { withDigest: !options.dryRun, binary: options.binary });
  const bar = new ProgressBar('hashes', source.stats?.isFile() ? source.stats.size : undefined);
  const helper =
    options.helper === undefined
      ? undefined
      : { url: options.helper, token: tokenFromEnvironment() };
  const job: Upgrade = {
    source,
    suites,
    workFactor,
    threads,
    helper,
    wrap: options.wrap ?? [],
    onProgress: (p) => bar.update(p),
  };

  const running = options.dryRun ? estimate(job) : write(job, out!, options);
  const result = await running.finally(() => bar.clear());
  if (PROBLEMS.some((problem) => result[problem])) process.exitCode = 1;
  const report = out === '-' && !options.dryRun ? note : print;
  report(options.json ? JSON.stringify(result) : describe(result));
  if (result.notReplaceable && !options.json) {
    note(
      'Replacing those could break a recorded length, a signature, a blob or a prefix. Use the library on them.',
    );
  }
}

function parseKinds(text: string, earlier: Wrappable[] = []): Wrappable[] {
  const names = [...earlier, ...text.split(',').map((name) => name.trim())];
  const kinds = WRAPPABLE.filter((kind) => names.includes(kind));
  if (new Set(names).size === kinds.length) return kinds;
  throw new InvalidArgumentError(
    `The kinds are ${WRAPPABLE.join(', ')}. Others go through the library.`,
  );
}

export function upgrade(): Command {
  return command(
    'upgrade',
    'Raise every hash in a file to a new work factor. No password is needed, and no other byte ' +
      'changes. Run it again to resume. Exits with 1 if some string could not be upgraded.',
    'makwa upgrade --key makwa.pub --work-factor 524288 --out stronger.csv users.csv',
    'gunzip < dump.sql.gz | makwa upgrade --key makwa.pub --work-factor 524288 --out - - | gzip > new.sql.gz',
  )
    .argument('<input>', 'any text file with hashes in it, or - for standard input')
    .addOption(keysOption())
    .addOption(workFactorOption('the target'))
    .option('--out <file>', 'the output, or - for standard output')
    .option('--dry-run', 'only count, and estimate the time')
    .option(
      '--helper <url>',
      'have helpers do the squaring, unseen; the token comes from MAKWA_TOKEN',
    )
    .option(
      '--wrap <kinds>',
      `put other functions' hashes under Makwa: ${WRAPPABLE.join()}`,
      parseKinds,
    )
    .option('--binary', 'take a binary file of any kind; it must have no checksums')
    .option('--force', 'replace the output if it exists')
    .option('--restart', 'discard the work of an interrupted run')
    .addOption(threadsOption())
    .addOption(jsonOption())
    .action(run);
}

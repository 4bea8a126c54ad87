import type { Command } from 'commander';
import { type KeyInput, loadKey } from '../core/key.js';
import { engineFor } from '../engine/loading/select.js';
import { MAX_BITS, MIN_BITS } from '../formats/keys.js';
import { DEFAULT_MAX_WORK_FACTOR, ENCODABLE } from '../formats/work-factor.js';
import { measureSpeed } from '../pool/speed.js';
import { checkInteger } from '../support/arguments.js';
import { randomBelow } from '../support/bytes.js';
import { readKey } from './shared/files.js';
import {
  command,
  jsonOption,
  keyOption,
  numberOption,
  threadCount,
  threadsOption,
} from './shared/options.js';
import { note, print, table } from './shared/terminal.js';

interface Options {
  ms: number;
  key?: string;
  bits?: number;
  threads?: number;
  json?: boolean;
}

/** Speed depends only on the modulus's size, so any number of that size can stand in for a key. */
function standIn(bits = 2048): bigint {
  const top = 1n << BigInt(checkInteger('--bits', bits, MIN_BITS, MAX_BITS) - 1);
  return top | (randomBelow(top >> 2n) << 2n) | 1n;
}

async function run({ ms, key, bits, json, ...options }: Options): Promise<void> {
  checkInteger('--ms', ms, 1, 3_600_000);
  const threads = threadCount(options.threads);
  const hasKey = bits === undefined && (key !== undefined || process.env.MAKWA_KEY);
  const input: KeyInput = hasKey ? await readKey(key) : standIn(bits);
  const { modulus } = loadKey(input);
  const { alone, together } = await measureSpeed({ modulus }, threads);

  const distance = (w: number): number => Math.abs(Math.log((1000 * w) / alone / ms));
  const workFactor = ENCODABLE.reduce((best, w) => (distance(w) < distance(best) ? w : best));
  const result = {
    workFactor,
    ms: Number(((1000 * workFactor) / alone).toPrecision(3)),
    loginsPerSecond: Number((together / workFactor).toPrecision(3)),
    engine: engineFor(modulus).name,
    bits: modulus.bits,
    threads,
  };
  if (workFactor > DEFAULT_MAX_WORK_FACTOR) note('That work factor needs a higher maxWorkFactor.');
  const text = table([
    ['work factor', workFactor],
    ['one hash', `${result.ms} ms`],
    ['logins a second', `${result.loginsPerSecond} on ${threads} thread${threads > 1 ? 's' : ''}`],
    ['engine', `${result.engine}, ${modulus.bits} bits`],
  ]);
  print(json ? JSON.stringify(result) : text);
}

export function calibrate(): Command {
  return command(
    'calibrate',
    'Find the work factor that takes a given time on this machine.',
    'makwa calibrate --ms 100',
  )
    .addOption(numberOption('--ms <ms>', 'the time for one hash', 100))
    .addOption(keyOption('a key of the size to measure'))
    .addOption(
      numberOption('--bits <n>', 'that size, without a key (default: 2048)').conflicts('key'),
    )
    .addOption(threadsOption())
    .addOption(jsonOption())
    .action(run);
}

import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { createNodeServer } from '../remote/helper/node-server.js';
import { createHelperService } from '../remote/helper/service.js';
import { checkInteger } from '../support/arguments.js';
import { MakwaError } from '../support/errors.js';
import { readKeys } from './shared/files.js';
import { exitAfterFlush, log } from './shared/log.js';
import {
  collect,
  command,
  keysOption,
  maxWorkFactorOption,
  numberOption,
  threadsOption,
  tokenFromEnvironment,
} from './shared/options.js';

interface Options {
  key?: string[];
  host: string;
  port: number;
  allowOrigin?: string[];
  drainMs: number;
  maxWorkFactor?: number;
  maxQueue?: number;
  threads?: number;
}

/** How long the last replies get to leave before their connections are cut. */
const LINGER_MS = 2000;

/**
 * Resolves the host name once, so that a name cannot pass the loopback check and then bind
 * elsewhere.
 */
async function addressOf(host: string, hasToken: boolean): Promise<string> {
  if (host === '') throw new MakwaError('INVALID_ARGUMENT', '--host is empty');
  const { address } = await lookup(host);
  if (hasToken || address === '::1' || address.startsWith('127.')) return address;
  const message = `${host} is not a loopback address, so MAKWA_TOKEN must hold a bearer token`;
  throw new MakwaError('INVALID_ARGUMENT', message);
}

async function run({ key, host, port, allowOrigin, drainMs, ...limits }: Options): Promise<void> {
  const token = tokenFromEnvironment();
  const warnings: Error[] = [];
  process.removeAllListeners('warning').on('warning', (warning) => warnings.push(warning));
  const helper = createHelperService({
    ...limits,
    keys: await readKeys(key),
    token,
    allowedOrigins: allowOrigin,
    log: (entry) => log('request', entry),
  });
  const status = await helper.status();
  const server = createNodeServer(helper);
  server.listen(checkInteger('--port', port, 0, 65535), await addressOf(host, token !== undefined));
  await once(server, 'listening');
  const stopping = Promise.race([once(process, 'SIGTERM'), once(process, 'SIGINT')]);
  const bound = server.address() as AddressInfo;
  const url = `http://${bound.family === 'IPv6' ? `[${bound.address}]` : bound.address}:${bound.port}`;
  log('listening', { url, port: bound.port, ...status });
  // Warnings go through the JSON log too, after its first line, which has the address.
  const logWarning = ({ message }: Error): void => log('warning', { message });
  process.removeAllListeners('warning').on('warning', logWarning);
  warnings.forEach(logWarning);

  await stopping;
  log('draining');
  // The server keeps listening while it closes, so that a load balancer sees /healthz fail.
  await Promise.all([helper.close(), sleep(drainMs)]);
  await sleep(0); // This lets the last replies reach their sockets.
  server.close();
  setTimeout(() => server.closeAllConnections(), LINGER_MS).unref();
  await once(server, 'close');
  log('stopped');
  await exitAfterFlush();
}

export function serve(): Command {
  return command(
    'serve',
    'Run a helper that does delegated work. The bearer token comes from MAKWA_TOKEN.',
    'MAKWA_TOKEN=$(cat token) makwa serve --key makwa.pub --port 8080',
  )
    .addOption(keysOption())
    .option('--host <address>', 'any but loopback needs a token', '127.0.0.1')
    .addOption(numberOption('--port <n>', '0 takes a free one, which the log names', 8080))
    .option('--allow-origin <origin>', 'let pages of this origin call; repeat for several', collect)
    .addOption(maxWorkFactorOption())
    .addOption(numberOption('--max-queue <n>', 'waiting jobs before 503 (default: 128 a thread)'))
    .addOption(threadsOption())
    .addOption(
      numberOption('--drain-ms <ms>', 'after SIGTERM, fail /healthz at least this long', 0),
    )
    .action(run);
}

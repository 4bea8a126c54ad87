// JSON lines on standard error, for a server whose reader may have stopped reading.
import { setTimeout as sleep } from 'node:timers/promises';
import { note } from './terminal.js';

const MAX_UNREAD_BYTES = 2 ** 20;
const FLUSH_MS = 1000;

let dropped = 0;

function write(event: string, fields?: object): void {
  note(JSON.stringify({ time: new Date().toISOString(), event, ...fields }));
}

export function log(event: string, fields?: object): void {
  if (process.stderr.writableLength > MAX_UNREAD_BYTES) {
    dropped++;
    return;
  }
  if (dropped > 0) write('dropped', { lines: dropped });
  dropped = 0;
  write(event, fields);
}

/** Exits explicitly, because log lines that nobody reads would keep the process alive for ever. */
export async function exitAfterFlush(): Promise<never> {
  await new Promise((done) => process.stdout.write('', done));
  await Promise.race([new Promise((done) => process.stderr.write('', done)), sleep(FLUSH_MS)]);
  process.exit();
}

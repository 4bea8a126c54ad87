// A password comes from a hidden prompt or standard input. An argument would show in `ps`.
import { isUtf8 } from 'node:buffer';
import { createInterface } from 'node:readline';
import type { Password } from '../../core/password.js';
import { MAX_PASSWORD_BYTES, passwordOverLimit } from '../../hasher/policy.js';
import { MakwaError } from '../../support/errors.js';
import { readAll } from './files.js';
import { note } from './terminal.js';

function prompt(): Promise<string> {
  // With no output, readline turns the terminal's echo off and does none of its own.
  const lines = createInterface({ input: process.stdin, terminal: true, historySize: 0 });
  process.stderr.write('Password: ');
  return new Promise((resolve, reject) => {
    lines.once('line', (line) => {
      resolve(line);
      lines.close();
    });
    lines.once('close', () => {
      note('');
      reject(new MakwaError('ABORTED', 'no password was entered'));
    });
  });
}

export async function readPassword(): Promise<Password> {
  if (process.stdin.isTTY) return prompt();
  const piped = await readAll(process.stdin, MAX_PASSWORD_BYTES + '\r\n'.length);
  if (!piped) throw passwordOverLimit();
  const ending = piped.at(-1) !== 0x0a ? 0 : piped.at(-2) === 0x0d ? 2 : 1;
  const bytes = piped.subarray(0, piped.length - ending);
  // Text is normalized, so it hashes as the same password does when it is typed into an
  // application.
  return isUtf8(bytes) ? bytes.toString() : bytes;
}

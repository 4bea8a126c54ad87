// Opens a journal's file, and reads its header.
import { type FileHandle, open, stat } from 'node:fs/promises';
import { getSystemErrorMap } from 'node:util';
import { MakwaError } from '../../../support/errors.js';
import { type Header, parseHeader } from './format.js';

/** Far more than the names in a header can take. */
const MAX_HEADER_BYTES = 2 ** 16;
export const OWNER_ONLY = 0o600;

export function journalFailure(action: string, path: string, error: unknown): MakwaError {
  if (error instanceof MakwaError) return error;
  const { errno, message } = error as NodeJS.ErrnoException;
  const reason = getSystemErrorMap().get(errno!)?.[1] ?? message;
  return new MakwaError('INVALID_ARGUMENT', `cannot ${action} the journal ${path}: ${reason}`);
}

/** The header is undefined for a file that is empty, or that a crash left before its first entry. */
export async function openJournal(
  path: string,
  flags: 'r' | 'r+' | 'a+',
): Promise<{ file: FileHandle; header: Header | undefined }> {
  // Opening a pipe would block, and a device would lose the entries.
  const stats = await stat(path).catch(() => undefined);
  if (stats && !stats.isFile()) {
    throw new MakwaError('INVALID_ARGUMENT', `the journal ${path} must be a regular file`);
  }
  const file = await open(path, flags, OWNER_ONLY).catch((error) => {
    throw journalFailure('open', path, error);
  });
  try {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(MAX_HEADER_BYTES), { position: 0 });
    return { file, header: parseHeader(path, buffer.toString('utf8', 0, bytesRead)) };
  } catch (error) {
    await file.close();
    throw journalFailure('read', path, error);
  }
}

/** Yields many lines at a time. The last one is what follows the last line break. */
export async function* linesOf(file: FileHandle): AsyncIterable<string[]> {
  let rest = '';
  for await (const chunk of file.createReadStream({
    start: 0,
    encoding: 'utf8',
    autoClose: false,
  })) {
    const lines = (rest + chunk).split(/\r?\n/);
    rest = lines.pop()!;
    yield lines;
  }
  yield [rest];
}

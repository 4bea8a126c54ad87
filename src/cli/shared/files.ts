import { constants, createReadStream } from 'node:fs';
import { access, lstat, open, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import type { Encoded } from '../../formats/text.js';
import { MakwaError } from '../../support/errors.js';

/** Far more than any key, or any parameters up to 8192 bits, can take as text. */
const MAX_FILE_BYTES = 2 ** 27;

/** Reads a whole stream. Returns undefined as soon as it is longer than `limit`. */
export async function readAll(
  stream: AsyncIterable<Buffer>,
  limit: number,
): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of stream) {
    length += chunk.length;
    if (length > limit) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** `-` is standard input. */
export async function readInput(what: string, path: string): Promise<Buffer> {
  let reason = 'it is far too large';
  try {
    const bytes = await readAll(
      path === '-' ? process.stdin : createReadStream(path),
      MAX_FILE_BYTES,
    );
    if (bytes) return bytes;
  } catch (error) {
    reason = getSystemErrorMap().get((error as NodeJS.ErrnoException).errno!)?.[1] ?? 'unreadable';
  }
  // A user may pass a key's text in place of its file name. Never echo that: it may be a private
  // key.
  const message = /VUFN|55414d/i.test(path)
    ? `${what} must be named by its file; a key as text goes in MAKWA_KEY`
    : `cannot read ${what} ${path}: ${reason}`;
  throw new MakwaError('INVALID_ARGUMENT', message);
}

export async function readKey(path: string | undefined): Promise<Encoded> {
  if (path !== undefined) return readInput('the key', path);
  if (process.env.MAKWA_KEY) return process.env.MAKWA_KEY;
  const message = 'no key: give --key FILE or set MAKWA_KEY; "makwa keygen" makes one';
  throw new MakwaError('INVALID_ARGUMENT', message);
}

export function readKeys(paths: string[] | undefined): Promise<Encoded[]> {
  return Promise.all((paths ?? [undefined]).map(readKey));
}

/** Fails early, before slow work, if the file cannot be created. {@link writeNew} checks again. */
export async function checkCreatable(path: string): Promise<void> {
  if (await lstat(path).catch(() => undefined)) {
    throw new MakwaError('INVALID_ARGUMENT', `${path} already exists, and is never overwritten`);
  }
  await access(dirname(path), constants.W_OK).catch(() => {
    throw new MakwaError(
      'INVALID_ARGUMENT',
      `cannot create ${path}: there is no such directory, or it is not writable`,
    );
  });
}

/** Writes all of the files, none of which may exist, or leaves none of them. */
export async function writeNew(
  files: { path: string; bytes: Uint8Array; mode?: number }[],
): Promise<void> {
  const created: string[] = [];
  try {
    for (const { path, bytes, mode } of files) {
      const file = await open(path, 'wx', mode);
      created.push(path);
      try {
        await file.writeFile(bytes);
        await file.sync();
      } finally {
        await file.close();
      }
    }
  } catch (error) {
    await Promise.all(created.map((path) => rm(path)));
    throw error;
  }
}

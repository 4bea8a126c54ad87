// The input of an upgrade.
import { createHash } from 'node:crypto';
import { createReadStream, fstatSync, type Stats } from 'node:fs';
import { stat } from 'node:fs/promises';
import { MakwaError } from '../../../support/errors.js';
import { Gate } from './gate.js';

export interface Block {
  /** The bytes as Latin-1 text, with one character for each byte. */
  readonly bytes: string;
  readonly isBinary: boolean;
}

export interface Source {
  /** The input's file status. On Windows, standard input may have none. */
  readonly stats: Stats | undefined;
  /** SHA-256 of the whole, known beforehand only for a file, which can be read twice. */
  readonly digest: string | undefined;
  blocks(): AsyncIterable<Block>;
}

/** Blocks have a fixed size, so that the result does not depend on how a pipe splits the stream. */
const BLOCK_BYTES = 2 ** 16;

async function* blocksOf(chunks: AsyncIterable<Buffer>, gate: Gate): AsyncIterable<Block> {
  function admitted(bytes: string): Block {
    gate.admit(bytes);
    return { bytes, isBinary: gate.isBinary };
  }
  let pending = '';
  for await (const chunk of chunks) {
    pending += chunk.toString('latin1');
    for (; pending.length >= BLOCK_BYTES; pending = pending.slice(BLOCK_BYTES)) {
      yield admitted(pending.slice(0, BLOCK_BYTES));
    }
  }
  yield admitted(pending);
}

function statsOfStandardInput(): Stats | undefined {
  try {
    return fstatSync(0);
  } catch {
    return undefined;
  }
}

/** `-` is standard input. The digest costs a pass over the file, so it is made only if wanted. */
export async function openSource(
  path: string,
  { withDigest, binary = false }: { withDigest: boolean; binary?: boolean | undefined },
): Promise<Source> {
  const stats = path === '-' ? statsOfStandardInput() : await stat(path);
  if (stats?.isDirectory()) throw new MakwaError('INVALID_ARGUMENT', 'the input is a directory');
  const blocks = (): AsyncIterable<Block> =>
    blocksOf(path === '-' ? process.stdin : createReadStream(path), new Gate(binary));
  if (!withDigest || path === '-' || !stats?.isFile()) return { stats, digest: undefined, blocks };

  const hash = createHash('sha256');
  for await (const { bytes } of blocks()) hash.update(bytes, 'latin1');
  return { stats, digest: hash.digest('hex'), blocks };
}

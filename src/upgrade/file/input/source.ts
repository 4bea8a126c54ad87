// The input of an upgrade.
import { createHash } from 'node:crypto';
import { createReadStream, fstatSync, type Stats } from 'node:fs';
import { stat } from 'node:fs/promises';
import { MakwaError } from '../../../support/errors.js';
import { Gate } from './gate.js';

export interface Block {
  /** One character a byte. */
  readonly bytes: string;
  readonly isBinary: boolean;
}

export interface Source {
  /** Windows may have none for standard input. */
  readonly stats: Stats | undefined;
  /** SHA-256 of the whole, known beforehand only for a file, which can be read twice. */
  readonly digest: string | undefined;
  blocks(): AsyncIterable<Block>;
}

/** Fixed, so that every run decides alike, however a pipe cuts the stream. */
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

// The input of an upgrade.
import { createHash } from 'node:crypto';
import { createReadStream, fstatSync, type Stats } from 'node:fs';
import { stat } from 'node:fs/promises';
import { MakwaError } from '../support/errors.js';

export interface Source {
  readonly stats: Stats;
  /** SHA-256 of the whole, known beforehand only for a file, which can be read twice. */
  readonly digest: string | undefined;
  chunks(): AsyncIterable<Buffer>;
}

/**
 * Even where a hash shows through one of these, replacing it would break a checksum or an index.
 */
const CONTAINERS: readonly [signature: string, name: string][] = [
  ['\x1f\x8b', 'compressed with gzip'],
  ['\x28\xb5\x2f\xfd', 'compressed with zstd'],
  ['\xfd7zXZ\0', 'compressed with xz'],
  ['BZh91AY&SY', 'compressed with bzip2'],
  ['PK\x03\x04', 'a compressed ZIP archive or a spreadsheet'],
  ['PGDMP', "a compressed dump in pg_dump's custom format"],
  ['SQLite format 3\0', 'an SQLite database'],
];

async function* refusingContainers(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  let head = '';
  for await (const chunk of chunks) {
    if (head.length < 16) {
      head += chunk.toString('latin1', 0, 16);
      const name = CONTAINERS.find(([signature]) => head.startsWith(signature))?.[1];
      const message = `the input is ${name}; unpack it, or export it as text`;
      if (name) throw new MakwaError('MALFORMED_DATA', message);
    }
    yield chunk;
  }
}

/** `-` is standard input. The digest costs a pass over the file, so it is made only if wanted. */
export async function openSource(
  path: string,
  { withDigest }: { withDigest: boolean },
): Promise<Source> {
  const stats = path === '-' ? fstatSync(0) : await stat(path);
  if (stats.isDirectory()) throw new MakwaError('INVALID_ARGUMENT', 'the input is a directory');
  const chunks = (): AsyncIterable<Buffer> =>
    refusingContainers(path === '-' ? process.stdin : createReadStream(path));
  if (!withDigest || path === '-' || !stats.isFile()) return { stats, digest: undefined, chunks };

  const hash = createHash('sha256');
  for await (const chunk of chunks()) hash.update(chunk);
  return { stats, digest: hash.digest('hex'), chunks };
}

/** Compressed formats. Their hashes cannot be seen, so they are refused even with `--binary`. */
const COMPRESSED: readonly [signature: string, name: string][] = [
  ['\x1f\x8b', 'compressed with gzip'],
  ['\x28\xb5\x2f\xfd', 'compressed with zstd'],
  ['\xfd7zXZ\0', 'compressed with xz'],
  ['BZh91AY&SY', 'compressed with bzip2'],
  ['PK\x03\x04', 'a compressed ZIP archive or a spreadsheet'],
];

/** Named only for a better message: any binary format is refused unless it is known to be safe. */
const DATABASES: readonly [signature: string, name: string][] = [
  ['PGDMP', "a dump in pg_dump's custom format, which is usually compressed"],
  ['SQLite format 3\0', 'an SQLite database'],
  ['\x37\x7f\x06', 'an SQLite write-ahead log'],
];

export function compressionOf(head: string): string | undefined {
  return COMPRESSED.find(([signature]) => head.startsWith(signature))?.[1];
}

export function containerOf(head: string): string | undefined {
  return compressionOf(head) ?? DATABASES.find(([signature]) => head.startsWith(signature))?.[1];
}

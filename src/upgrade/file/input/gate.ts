// Refuses input that is not safe to rewrite. We accept known formats rather than refuse known ones,
// because any binary format may compress or checksum its hashes.
import { MakwaError } from '../../../support/errors.js';
import { compressionOf, containerOf } from './containers.js';
import { type Check, isTarHeader, tarCheck } from './tar.js';
import { TextCheck } from './text.js';

const COPY_BINARY = 'PGCOPY\n\xff\r\n\0';

/** The table of contents in `pg_dump -Ft`. Its eleventh byte names the format. */
const isTarDumpIndex = (head: string): boolean => head.startsWith('PGDMP') && head[10] === '\x03';
const isSafeBinary = (head: string): boolean =>
  head.startsWith(COPY_BINARY) || isTarDumpIndex(head);

function checkFor(head: string): Check {
  if (isSafeBinary(head)) return () => undefined;
  if (isTarHeader(head)) return tarCheck(checkFor);
  const container = containerOf(head);
  const text = new TextCheck();
  return (bytes) => container ?? (text.accepts(bytes) ? undefined : 'binary data');
}

export class Gate {
  /** Whether the stream so far is anything but text. */
  isBinary = false;
  readonly #takesAnyBinary: boolean;
  #check: Check | undefined;

  constructor(takesAnyBinary: boolean) {
    this.#takesAnyBinary = takesAnyBinary;
  }

  /** Every block but the last must be a multiple of 512 bytes. */
  admit(block: string): void {
    if (!this.#check) {
      const compression = compressionOf(block);
      if (compression) throw refusal(compression, 'unpack it');
      this.#check = checkFor(block);
      this.isBinary = isSafeBinary(block) || isTarHeader(block);
    }
    if (this.isBinary && this.#takesAnyBinary) return;
    const problem = this.#check(block);
    this.isBinary ||= problem !== undefined;
    if (!problem || this.#takesAnyBinary) return;
    const advice = 'if nothing in it is compressed or has a checksum, --binary takes it as it is';
    throw refusal(problem, `export the table as text, or ${advice}`);
  }
}

function refusal(what: string, advice: string): MakwaError {
  return new MakwaError('MALFORMED_DATA', `the input is ${what}; ${advice}`);
}

// Walks a tar archive, to hand each file's bytes to a check of its own.

export const TAR_BLOCK = 512;

const field = (header: string, start: number, length: number): string =>
  header.slice(start, start + length).split('\0', 1)[0]!;

export function isTarHeader(header: string): boolean {
  let sum = 0;
  for (let i = 0; i < TAR_BLOCK; i++) sum += i >= 148 && i < 156 ? 32 : header.charCodeAt(i);
  return sum === Number.parseInt(field(header, 148, 8), 8);
}

function sizeOf(header: string): number {
  if (header[124] !== '\x80') return Number.parseInt(field(header, 124, 12), 8) || 0;
  return [...header.slice(125, 136)].reduce((size, byte) => 256 * size + byte.charCodeAt(0), 0);
}

/** Takes the next bytes. If they are not safe to rewrite, it returns a description of them. */
export type Check = (bytes: string) => string | undefined;

/**
 * Returns a check for whole blocks of 512 bytes. `checkFile` makes the check for one file, given
 * its first bytes.
 */
export function tarCheck(checkFile: (head: string) => Check): Check {
  let name = '';
  let type = '';
  let left = 0;
  let extended = '';
  let check: Check | undefined;

  function open(header: string): string | undefined {
    if (/^\0*$/.test(header)) return undefined;
    if (!isTarHeader(header)) return 'a tar archive that is cut or damaged';
    name = field(header, 0, 100).replace(/[^ -~]/g, '?');
    type = header[156]!;
    // A size of 8 GiB or more may be in the extended header that came before.
    left = Number(/\d+ size=(\d+)\n/.exec(extended)?.[1] ?? sizeOf(header));
    extended = '';
    check = undefined;
    return type === 'S' ? `a tar archive with a sparse file, ${name}` : undefined;
  }

  function read(content: string): string | undefined {
    left -= content.length;
    if (type === 'x') extended = (extended + content).slice(-65536);
    if ('xgLK'.includes(type)) return undefined; // These entries hold long names and attributes, not files.
    check ??= checkFile(content);
    const problem = check(content);
    return problem && `a tar archive in which ${name} is ${problem}`;
  }

  return (bytes) => {
    for (let at = 0; at < bytes.length; ) {
      const length = left > 0 ? Math.min(left, bytes.length - at) : TAR_BLOCK;
      const problem = (left > 0 ? read : open)(bytes.slice(at, at + length));
      if (problem) return problem;
      at += TAR_BLOCK * Math.ceil(length / TAR_BLOCK);
    }
    return undefined;
  };
}

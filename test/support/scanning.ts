import { loadKey } from '../../dist/core/key.js';
import { suitesOf } from '../../dist/core/suite.js';
import { Census } from '../../dist/upgrade/file/census.js';
import { Scanner } from '../../dist/upgrade/file/scan/scanner.js';
import { targetOf } from '../../dist/upgrade/target.js';
import { publicKey } from './fixtures.js';

const suites = suitesOf(loadKey(publicKey));

/** An upgrade to work factor 6 in small blocks, with `replace` in place of the squaring. */
export function scan(input, replace, { kinds = [], blockBytes = 20_000 } = {}) {
  const target = targetOf(suites, 6, kinds);
  const census = new Census(target);
  const scanner = new Scanner(target);
  const blocks = input.match(new RegExp(`.{1,${blockBytes}}`, 'gs'));
  const output = [...blocks, undefined]
    .flatMap((block) => scanner.scan(block))
    .map(({ bytes, found }) =>
      found && census.count(found) ? found.encodeAsFound(replace(found)) : bytes,
    );
  return { ...census.summary, output: output.join('') };
}

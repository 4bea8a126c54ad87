// Hashes from other projects' own test suites, and from applications that prepare a password.
import { createHasher } from 'makwa';
import { commonSchemes } from 'makwa/legacy';
import { describe, expect, test } from 'vitest';
import { formatOf } from '../../dist/legacy/catalog.js';
import { outcomeOf, publicKey } from '../support/fixtures.js';
import { libraries } from '../support/schemes.js';
import { isMissing, read } from './vectors.js';

const readList = (name) => (isMissing ? [] : JSON.parse(read(name, 'utf8')));
const hasherFrom = (from) =>
  createHasher({
    key: publicKey,
    workFactor: 2,
    threads: 0,
    schemes: commonSchemes({ ...libraries, from }),
  });
/** Formats that upgrades name, and that nothing here verifies. */
const UNSUPPORTED = ['md4', 'des-crypt', 'sasl-md5', 'scram', 'spring-encoder'];

describe.skipIf(isMissing)('legacy hashes', () => {
  test('every pair in producers.json matches, or is an error in a format that is named', async () => {
    const pairs = readList('producers.json');
    const [usual, kratos] = [undefined, 'kratos'].map(hasherFrom);
    const failures = [];
    for (const { source, password, stored } of pairs) {
      const hasher = source.startsWith('ory/kratos') ? kratos : usual;
      const outcome = await outcomeOf(hasher.verify(password, stored));
      const expected = UNSUPPORTED.includes(formatOf(stored)?.kind) ? 'MALFORMED_HASH' : true;
      if (outcome !== expected) failures.push({ source, stored, outcome });
    }
    expect(pairs.length).toBeGreaterThan(500);
    expect(failures).toEqual([]);
  });

  test.each(readList('../cases/prepared-passwords.json'))(
    '$stored, from $from, matches as it is and wrapped',
    async ({ from, password, stored }) => {
      const hasher = hasherFrom(from ?? undefined);
      expect(await hasher.verify(password, stored)).toBe(true);
      expect(await hasher.verify(password, await hasherFrom(undefined).wrap(stored))).toBe(true);
    },
  );
});

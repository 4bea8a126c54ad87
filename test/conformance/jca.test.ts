import { Mac, MessageDigest } from 'makwa/jca';
import { expect, test } from 'vitest';
import { fromHex, hex } from '../support/fixtures.js';
import { isMissing, read } from './vectors.js';

function compute({ type, algorithm, key, password, salt, iterations, input }) {
  if (type === 'digest') return MessageDigest.getInstance(algorithm).digest(fromHex(input));
  const mac = Mac.getInstance(algorithm);
  if (type === 'mac') mac.init(fromHex(key));
  else mac.init(password, { salt: fromHex(salt), iterations });
  return mac.doFinal(fromHex(input));
}

test.skipIf(isMissing)("OpenJDK's digests and MACs", () => {
  const vectors = JSON.parse(read('jca.json', 'utf8'));
  expect(vectors.length).toBeGreaterThan(0);
  expect(vectors.map((vector) => hex(compute(vector)))).toEqual(
    vectors.map(({ output }) => output),
  );
});

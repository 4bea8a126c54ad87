// Regenerates every known answer of Thomas Pornin's reference, from the pattern of its inputs. The
// salts and the digest are his published figures, from his Password Hashing Competition submission.
import { createHash } from 'node:crypto';
import { Makwa } from 'makwa';
import { expect, test } from 'vitest';
import { TEST_MODULUS, WORKED_EXAMPLE } from '../../dist/cli/selftest/known-answers.js';
import { fromHex } from '../support/fixtures.js';

const DIGEST = '4939712af4a4e8807fcb5836652c3c23d9a8f6f05c99de5444ce353da6ea1150';
const SALTS = `
  b82cb42e3a2dfc2ad60b8b76c666b015 a867f036cc9743415a7cf8e76f3d79c3 079609036dd1894ce37d08ab2021a302
  1adbc1e6a9dd481fff00eb93b28e9ace d88f1d9b71d0a159f11b288478182916 1c3722644219b5cd55f368cfcbe54ed7
  82ef588dd5c552dfa2f646998791a575 4b9f85742f0cfbdade12b73e54b99510 afa6a092f2354a8aaa0e802356e47e01
  60f48cdc693f2b7bc06bc913538630bc 06befd62eac8e05d4d6539a4e9f5bafa 739c4051f7046c33ad111e7fed3c9d34
  312444b683889e945ed4472649e16a0d bffebb985bc4c75f77a781d30fe87aee 63f9c227d25cae3bd9454f61050a90bd
  e238172514cab357b150ec32726e70ac`
  .match(/\w+/g)
  .map(fromHex);
const HASHES = ['sha256', 'sha512'];

const bytesBy = (length, byteAt) => Uint8Array.from({ length }, (_, j) => byteAt(j));
const PASSWORDS = [
  bytesBy(150, (j) => 17 + 73 * j),
  ...Array.from({ length: 22 }, (_, i) => bytesBy(13, (j) => 13 * i + j + 8)),
];

function* kdfAnswers() {
  for (let i = 0; i < 200; i++) {
    const input = bytesBy(i, (j) => 7 * i + 83 * j);
    for (const hash of HASHES) yield Makwa.doKDF(hash, input, 100);
  }
}

function* workedExample() {
  const makwa = new Makwa(TEST_MODULUS);
  const { salt, output, ...options } = makwa.decodeOutput(WORKED_EXAMPLE.stored);
  yield makwa.doHash(WORKED_EXAMPLE.password, salt, options);
  yield makwa.doHashToString(WORKED_EXAMPLE.password, salt, options);
}

function* answersFor(makwa, password, salt, variant) {
  const hashes = [384, 4096].map((workFactor) => {
    const options = { ...variant, workFactor };
    return { ...options, salt, output: makwa.doHash(password, salt, options) };
  });
  for (const { output } of hashes) yield output;
  for (const hash of hashes) yield makwa.encodeOutput(hash);
}

function* hashAnswers(makwa) {
  for (const password of PASSWORDS) {
    for (const [s, salt] of SALTS.entries()) {
      for (const preHash of [false, true]) {
        for (const postHashLength of [0, 10 + s]) {
          yield* answersFor(makwa, password, salt, { preHash, postHashLength });
        }
      }
    }
  }
}

test("the reference's 12,178 known answers have their published digest", () => {
  const answers = [
    ...kdfAnswers(),
    ...workedExample(),
    ...HASHES.flatMap((hash) => [...hashAnswers(new Makwa(TEST_MODULUS, { hash }))]),
  ];
  const digest = createHash('sha256');
  for (const answer of answers) digest.update(answer);
  expect(answers).toHaveLength(12_178);
  expect(digest.digest('hex')).toBe(DIGEST);
});

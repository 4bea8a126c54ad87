import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { firstMismatch, parseKnownAnswers } from '../../dist/cli/selftest/known-answers.js';
import { forceEngine } from '../../dist/engine/loading/select.js';
import { engines } from '../support/fixtures.js';
import { makwa } from '../support/processes.js';
import { folder, isMissing, read } from './vectors.js';

describe.skipIf(isMissing)('kat.txt, to its final digest', () => {
  test('on every engine, through selftest', { timeout: 900_000 }, () => {
    const { status, stdout } = makwa(['selftest', '--kat', join(folder, 'kat.txt')], {
      timeout: 900_000,
    });
    for (const engine of engines)
      expect(stdout).toMatch(
        new RegExp(
          `^(${engine} +ok, with 12178 answers|(native|wasm) +ok, with 12178 .*\\[${engine}\\])`,
          'm',
        ),
      );
    expect(status).toBe(0);
  });

  test.each(engines)('by the fast path on %s', (engine) => {
    forceEngine(engine);
    expect(
      firstMismatch(parseKnownAnswers(read('kat.txt', 'utf8')), read('kat.key')),
    ).toBeUndefined();
  });
});

// The kernels that this CPU may not run, compiled for it and given the worst inputs.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { kernels } from '../../support/fixtures.js';
import { ROOT, run, scratchFolder, succeed } from '../../support/processes.js';

const STAND_IN = `-DMAKWA_LANES="${ROOT}test/native/portable-lanes.h"`;
const IFMA_SOURCES = ['kernel', 'single', 'batch'].map((name) => `native/ifma/${name}.c`);

// The addon shows that there is a compiler.
test.runIf(kernels.length > 0).each([
  ['simd128', ['native/ring.c', 'native/signed.c'], 40],
  ['ifma', [STAND_IN, ...IFMA_SOURCES], 11],
])('%s is exact at the extremes, on the host', (name, more, sizes) => {
  const program = join(scratchFolder(), 'check');
  const flags = [
    '-std=gnu11',
    '-O1',
    '-DMAKWA_ROLLED',
    '-Inative',
    ...(process.env.MAKWA_TEST_CFLAGS?.split(' ') ?? []),
  ];
  succeed('cc', [...flags, `test/native/${name}.c`, 'native/limbs.c', ...more, '-o', program], {
    cwd: ROOT,
  });
  expect(run(program, [])).toMatchObject({ status: 0, stdout: `${sizes} sizes\n`, stderr: '' });
});

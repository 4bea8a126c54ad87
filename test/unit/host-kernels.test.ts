import { join } from 'node:path';
import { expect, test } from 'vitest';
import { kernels } from '../support/fixtures.js';
import { ROOT, run, scratchFolder, succeed } from '../support/processes.js';

// The addon shows that there is a compiler.
test.runIf(kernels.length > 0)(
  'the kernel on plain SIMD is exact at the extremes, on the host',
  () => {
    const program = join(scratchFolder(), 'check');
    const sources = ['test/native/simd128.c', 'native/ring.c', 'native/limbs.c', 'native/signed.c'];
    const flags = process.env.MAKWA_TEST_CFLAGS?.split(' ') ?? [];
    succeed(
      'cc',
      ['-std=gnu11', '-O1', '-DMAKWA_ROLLED', '-Inative', ...flags, ...sources, '-o', program],
      { cwd: ROOT },
    );
    expect(run(program, [])).toMatchObject({ status: 0, stdout: '40 sizes\n' });
  },
);

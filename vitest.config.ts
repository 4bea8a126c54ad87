import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import manifest from './package.json' with { type: 'json' };

const pathOf = (path: string): string => fileURLToPath(new URL(path, import.meta.url));
const dist = pathOf('dist');

// Tests run the built package, unchanged, as Node loads it: its worker threads need real files.
export default defineConfig({
  resolve: {
    alias: Object.entries(manifest.exports).flatMap(([path, target]) =>
      typeof target === 'object' && 'import' in target
        ? {
            find: new RegExp(`^makwa${path.slice(1)}$`),
            replacement: pathOf(target.import.default),
          }
        : [],
    ),
  },
  test: {
    server: { deps: { external: [new RegExp(`${dist.replace(/\W/g, '\\$&')}/`)] } },
    reporters: [
      'default',
      ...(process.env.MAKWA_SKIPPED ? ['./test/support/skip-reporter.ts'] : []),
    ],
    maxWorkers: '100%',
    expect: { poll: { timeout: 20_000 } },
    testTimeout: 240_000,
    hookTimeout: 240_000,
    projects: ['unit', 'slow', 'conformance', 'e2e'].map((name) => ({
      extends: true,
      test: {
        name,
        include: [`test/${name}/**/*.test.ts`],
        // Reading such a file doubles the start-up of each process. Only npm, in e2e, may need it.
        env: name === 'e2e' ? {} : { NODE_EXTRA_CA_CERTS: '' },
        globalSetup: name === 'e2e' ? 'test/e2e/pack.ts' : [],
      },
    })),
  },
});

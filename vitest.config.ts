import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const dist = fileURLToPath(new URL('dist', import.meta.url));

// Tests run the built package, unchanged, as Node loads it: its worker threads need real files.
export default defineConfig({
  resolve: {
    alias: [
      { find: /^makwa$/, replacement: `${dist}/index.js` },
      {
        find: /^makwa\/(helper|jca|legacy|upgrade|solver|better-auth)$/,
        replacement: `${dist}/$1/index.js`,
      },
      { find: 'makwa/better-auth/client', replacement: `${dist}/better-auth/client.js` },
    ],
  },
  test: {
    server: { deps: { external: [new RegExp(`${dist.replace(/\W/g, '\\$&')}/`)] } },
    maxWorkers: '100%',
    expect: { poll: { timeout: 20_000 } },
    testTimeout: 240_000,
    hookTimeout: 240_000,
    projects: ['unit', 'commands', 'conformance', 'e2e'].map((name) => ({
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

// The manual's recipe for leaving Makwa.
import { readFileSync } from 'node:fs';
import { verifyPassword } from 'better-auth/crypto';
import { afterEach, expect, test, vi } from 'vitest';
import { application } from '../../../support/better-auth/application.js';
import { base64, publicKey } from '../../../support/fixtures.js';
import { runModule } from '../../../support/processes.js';

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

test("the manual's way of leaving Makwa signs users in, and gives them better-auth's own hash", async () => {
  const app = application();
  await app.signUp('ada', 'horse battery １２３');
  const [, example] = /^```ts leaving\n(.*?)^```/ms.exec(
    readFileSync('docs/operations.md', 'utf8'),
  );
  const script = `import { memoryAdapter } from 'better-auth/adapters/memory';
    const tables = ${JSON.stringify(app.tables)};
    ${example.replace('betterAuth({', 'betterAuth({ database: memoryAdapter(tables), telemetry: { enabled: false },')}
    const body = { email: 'ada@example.com', password: 'horse battery １２３' };
    for (let i = 0; i < 2; i++) await auth.api.signInEmail({ body });
    console.log(tables.account[0].password);`;
  const { stdout } = runModule(script, { env: { MAKWA_KEY: base64(publicKey) } });
  expect(await verifyPassword({ hash: stdout.trim(), password: 'horse battery 123' })).toBe(true);
});

import { createHasher } from 'makwa';
import { solve } from 'makwa/solver';
import { afterEach, expect, test, vi } from 'vitest';
import { split } from '../../support/browser.js';
import { base64, engineNames, publicKey } from '../../support/fixtures.js';
import { runModule } from '../../support/processes.js';
import { schemes } from '../../support/schemes.js';

const secret = 'a secret of thirty-two letters..';
const settings = { key: publicKey, workFactor: 64, threads: 0, schemes, relief: { secret } };
const hasherWith = (options) => createHasher({ ...settings, ...options });
const hasher = hasherWith();

const here = (challenge) => solve(challenge, { threads: 0 });

const answerFor = async (password, hash, server = hasher) =>
  here(await server.challengeToVerify(password, hash));

afterEach(() => vi.useRealTimers());

test.each(engineNames)('the second request may reach a new process, on %s', async (engine) => {
  const server = hasherWith({ workFactor: 6 * 2 ** engineNames.indexOf(engine) });
  const hash = await server.hash('pw');
  const first = await answerFor('pw', hash, server);
  await server.verify('pw', hash, { answer: first });
  const answers = [first, await answerFor('pw', hash, server)];
  expect(answers.map((answer) => split(answer).replies.length)).toEqual([2, 1]);
  const { stdout, stderr } = runModule(
    `import { createHasher } from 'makwa';
    const [options, hash, answers] = ${JSON.stringify([{ key: base64(publicKey), relief: { secret } }, hash, answers.reverse()])};
    for (const answer of answers) console.log(await createHasher(options).verify('pw', hash, { answer }));`,
    { env: { MAKWA_ENGINE: engine } },
  );
  expect(stdout, stderr).toBe('true\ntrue\n');
});

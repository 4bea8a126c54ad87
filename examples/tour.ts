// `npm start`: a throwaway key, then a password hashed, verified, strengthened and delegated,
// and an old hash wrapped.
import { createHash } from 'node:crypto';
import { createHasher, engineName, MakwaPrivateKey } from 'makwa';
import { createHelper } from 'makwa/helper';
import { hexDigest } from 'makwa/legacy';

async function step<T>(
  what: string,
  run: () => Promise<T>,
  show: (result: T) => string,
): Promise<T> {
  const start = performance.now();
  const result = await run();
  const ms = (performance.now() - start).toFixed(0).padStart(5);
  console.log(`${what.padEnd(34)}${ms} ms   ${show(result)}`);
  return result;
}

async function check(
  what: string,
  expected: boolean,
  verify: () => Promise<boolean>,
): Promise<void> {
  if ((await step(what, verify, String)) !== expected) process.exitCode = 1;
}

const shorten = (stored: string): string => `${stored.slice(0, 32)}… (${stored.length} characters)`;
const password = 'correct horse battery staple';
console.log(`Engine: ${engineName()}\n`);

const privateKey = await step(
  'make a throwaway key',
  () => MakwaPrivateKey.generate(),
  (k) => `${k.bits} bits`,
);
const key = privateKey.exportPublic();

const hasher = createHasher({ key });
const stored = await step('hash (and start a thread)', () => hasher.hash(password), shorten);
await check('verify the password', true, () => hasher.verify(password, stored));
await check('verify a wrong one', false, () => hasher.verify('Tr0ub4dor&3', stored));

const workFactor = 524288;
const stricter = createHasher({ key, workFactor });
const stronger = await step(
  'strengthen, without the password',
  () => stricter.strengthen(stored),
  shorten,
);
await check('verify the stronger hash', true, () => stricter.verify(password, stronger));

// In production the helper is another machine, and `url` takes the place of `send`.
const helper = createHelper({ keys: [key] });
async function send(body: Uint8Array, { path }: { path: string }): Promise<Uint8Array> {
  const request = new Request(`http://localhost${path}`, { method: 'POST', body: body.slice() });
  return new Uint8Array(await (await helper.fetch(request)).arrayBuffer());
}
const client = createHasher({ key, workFactor, delegate: { send } });
await check('verify on a helper, with a proof', true, () => client.verify(password, stronger));

const md5 = createHash('md5').update(password).digest('hex');
const adopting = createHasher({ key, schemes: [hexDigest('md5')] });
const wrapped = await step('wrap an MD5, without the password', () => adopting.wrap(md5), shorten);
await check('verify the wrapped hash', true, () => adopting.verify(password, wrapped));

// A user's program, run outside the checkout: known answers, the hasher and a helper.
// It has no top-level await, so that it can be bundled as CommonJS too.
import { createHasher, Makwa, MakwaDelegation } from 'makwa';
import { createHelper } from 'makwa/helper';
import { MessageDigest } from 'makwa/jca';
import { answers } from './answers.js';

export async function report() {
  const verdicts = [];
  for (const set of answers) {
    const hasher = createHasher({ key: set.public });
    for (const { hash, password, stored } of set.hashes) {
      if (globalThis.process?.env.EMULATED && stored.includes('_r217_')) continue;
      verdicts.push(await hasher.verify(password, stored), !(await hasher.verify('wrong', stored)));
      if (set.private)
        verdicts.push(new Makwa(set.private, { hash }).verifyPassword(password, stored));
    }
  }

  const [{ public: key }] = answers;
  const helper = createHelper({ keys: [key] });
  async function send(body, { path }) {
    const response = await helper.fetch(
      new Request(`http://localhost${path}`, { method: 'POST', body }),
    );
    return new Uint8Array(await response.arrayBuffer());
  }
  const delegate = { send, parameters: await MakwaDelegation.generate(key, 48) };
  const stored = await createHasher({ key, workFactor: 48, delegate }).hash('pw');
  verdicts.push(new Makwa(key).verifyPassword('pw', stored));
  verdicts.push(MessageDigest.getInstance('MD5').digest()[0] === 0xd4);
  const { engine, kernel, threads } = await createHasher({ key }).status();
  return { engine, kernel, onThreads: threads > 0, allRight: verdicts.every(Boolean) };
}

// A user's program, run outside the checkout: known answers, the hasher and a helper.
// It has no top-level await, so that it can be bundled as CommonJS too.
import { createHasher, engineName, Makwa, MakwaDelegation } from 'makwa';
import { createHelper } from 'makwa/helper';
import { MessageDigest } from 'makwa/jca';
import { answers } from './answers.js';

async function main() {
  const verdicts = [];
  for (const set of answers) {
    const hasher = createHasher({ key: set.public });
    for (const { hash, password, stored } of set.hashes) {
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
  const delegate = { send, parameters: await MakwaDelegation.generate(key, 384) };
  const stored = await createHasher({ key, workFactor: 384, delegate }).hash('pw');
  verdicts.push(new Makwa(key).verifyPassword('pw', stored));
  verdicts.push(MessageDigest.getInstance('MD5').digest()[0] === 0xd4);
  console.log(JSON.stringify({ engine: engineName(), allRight: verdicts.every(Boolean) }));
}

main();

// workerd drops a cancelled request's timers, and with them the code that gives back its place.
import { Makwa } from 'makwa';
import { expect, test } from 'vitest';
import { base64, privateKey, publicKey } from '../support/fixtures.js';
import { message, u32 } from '../support/model.js';
import { startWorker } from './workerd.js';

const cases = Object.fromEntries(
  Object.entries({ quick: 2, endless: 2 ** 24 }).map(([name, workFactor]) => [
    name,
    {
      stored: new Makwa(privateKey, { workFactor }).hashNewPassword('pw'),
      request: [...message(0x33, privateKey.modulus, u32(workFactor), 3n)],
    },
  ]),
);

const { get } = await startWorker(`
  import { createHasher } from 'makwa';
  import { createHelper } from 'makwa/helper';
  const [key, cases] = ${JSON.stringify([base64(publicKey), cases])};
  const services = { hasher: createHasher({ key, maxQueue: 2 }), helper: createHelper({ keys: [key], maxQueue: 2 }) };
  const calls = {
    hasher: ({ stored }) => services.hasher.verify('pw', stored).catch((error) => error.code),
    async helper({ request }) {
      const init = { method: 'POST', body: new Uint8Array(request) };
      const response = await services.helper.fetch(new Request('http://self/v1/square', init));
      return response.ok || (await response.json()).code;
    },
  };
  export default {
    async fetch(request, { SELF }) {
      const [, who, what] = new URL(request.url).pathname.split('/');
      if (!who) return new Response();
      if (what === 'close') return Response.json(await services[who].close().then(() => 'closed'));
      if (cases[what]) return Response.json(await calls[who](cases[what]));
      const ask = (what, signal) => SELF.fetch('http://self/' + who + '/' + what, { signal }).then((r) => r.json());
      const controller = new AbortController();
      const held = [1, 2, 3].map(() => ask('endless', controller.signal).catch(() => 'cancelled'));
      await scheduler.wait(200);
      const whileFull = await ask('quick');
      controller.abort();
      return Response.json([whileFull, ...(await Promise.all(held)), await ask('quick')]);
    },
  };`);

test.each(['hasher', 'helper'])(
  'the %s gets back the places of cancelled calls, and only those',
  async (who) => {
    for (let round = 0; round < 2; round++) {
      expect(JSON.parse(await get(`/${who}/cancel`))).toEqual([
        'QUEUE_FULL',
        'cancelled',
        'cancelled',
        'cancelled',
        true,
      ]);
    }
    expect(await get(`/${who}/close`)).toBe('"closed"');
  },
);

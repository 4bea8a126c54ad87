// Delegation from the key alone, the check of parameters, and strengthening on a helper.
import { existsSync } from 'node:fs';
import { buffer, text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { createHasher, Makwa, MakwaDelegation } from 'makwa';
import { createHelper } from 'makwa/helper';
import { afterAll, describe, expect, test } from 'vitest';
import { Comb } from '../../dist/delegation/comb.js';
import { createModulus } from '../../dist/engine/engine.js';
import { ENGINE_OF, forceEngine } from '../../dist/engine/loading/select.js';
import {
  engines,
  errorOf,
  otherKey,
  outcomeOf,
  privateKey,
  publicKey,
} from '../support/fixtures.js';
import { bytesOf, number, pow } from '../support/model.js';
import { CLI, listen, start } from '../support/processes.js';
import { parseRequest, prove } from '../support/prover.js';
import { seeded } from '../support/random.js';
import { schemes, wrappedFixtures } from '../support/schemes.js';
import { env, hashOf, workspace } from '../support/tables.js';

const n = privateKey.modulus;
const local = createHasher({ key: publicKey, threads: 0, schemes });
const isForB = ({ z }) => (4n * z) % n === 1n;

function clientOf(answer = prove, { delegate, ...options } = {}) {
  const requests = [];
  async function send(bytes, { signal }) {
    requests.push(parseRequest(bytes));
    return answer(requests.at(-1), undefined, signal);
  }
  const hasher = createHasher({
    key: publicKey,
    workFactor: 64,
    threads: 0,
    ...options,
    delegate: { send, retries: 0, ...delegate },
  });
  return { hasher, requests };
}
const lie = (request) => prove(request, { claim: (u) => (4n * u) % n });

describe.each(engines)('on %s', (engine) => {
  afterAll(() => forceEngine(engines[0]));

  test('a comb gives each bit of a long enough exponent its own place', () => {
    forceEngine(engine);
    const m = otherKey.modulus;
    const comb = new Comb(createModulus(m), bytesOf(4n, 160));
    const [teeth, tables] = { wasm: [5, 8], openssl: [7, 4], bigint: [7, 4] }[
      ENGINE_OF[engine]
    ] ?? [6, 8];
    const digits = seeded(1).bytes(comb.digits);
    const columns = comb.digits / tables;
    let exponent = 0n;
    for (const [i, digit] of digits.entries()) {
      for (let tooth = 0; tooth < teeth; tooth++) {
        const place = ((i % tables) * teeth + tooth + 1) * columns - 1 - Math.floor(i / tables);
        exponent |= BigInt((digit >> tooth) & 1) << BigInt(place);
      }
    }
    expect(comb.digits * teeth).toBeGreaterThanOrEqual(1273 + 64);
    expect([1, 2].map(() => number(comb.power(digits)))).toEqual(
      Array(2).fill(pow(4n, exponent, m)),
    );
  });
});

test('a first login is two requests at once, and each later one is one, under a fresh mask', async () => {
  const { hasher, requests } = clientOf();
  const first = hasher.hash('pw');
  await sleep(0);
  expect(requests.map(isForB).sort()).toEqual([false, true]);
  const stored = await first;
  expect([
    await local.verify('pw', stored),
    await hasher.verify('pw', stored),
    await hasher.verify('pw', stored),
  ]).toEqual([true, true, true]);
  expect([await hasher.verify('no', stored), new Set(requests.map(({ z }) => z)).size]).toEqual([
    false,
    5,
  ]);
});

test('it works at any work factor and under a previous key, and a burst asks for B once', async () => {
  const { hasher, requests } = clientOf(prove, { previousKeys: [otherKey.exportPublic()] });
  const strings = [
    ...[2, 3, 96, 96, 96].map((w) => hashOf(0, w)),
    hashOf(0, 8, {}, new Makwa(otherKey)),
  ];
  expect(await Promise.all(strings.map((stored) => hasher.verify('pw0', stored)))).toEqual(
    Array(6).fill(true),
  );
  expect(requests).toHaveLength(6 + 4);
});

test.each([
  ['a lie', lie, 'BAD_ANSWER'],
  ['a failure', () => Promise.reject(new Error('down')), 'HELPER_UNAVAILABLE'],
])('%s about B is an error, and is not remembered', async (_, fault, code) => {
  let isFaulty = true;
  const { hasher } = clientOf((request) => (isFaulty && isForB(request) ? fault : prove)(request));
  expect(
    await Promise.all([hasher.hash('pw'), hasher.verify('no', hashOf(0, 64))].map(outcomeOf)),
  ).toEqual([code, code]);
  isFaulty = false;
  expect(await hasher.verify('pw0', hashOf(0, 64))).toBe(true);
});

test('aborting the call that asked for B leaves those that share it, and the last one frees it', async () => {
  const signals = [];
  const { hasher } = clientOf(
    (request, _, signal) => signals.push(signal) && sleep(30, prove(request)),
  );
  const aborted = (w) =>
    outcomeOf(hasher.verify('pw0', hashOf(0, w), { signal: AbortSignal.timeout(1) }));
  expect(await Promise.all([aborted(8), hasher.verify('pw0', hashOf(0, 8))])).toEqual([
    'ABORTED',
    true,
  ]);
  expect([await aborted(16), ...signals.slice(-2).map((signal) => signal.aborted)]).toEqual([
    'ABORTED',
    true,
    true,
  ]);
});

test('a key without a generator gets an error that names deleggen', async () => {
  const named = { code: 'NO_DELEGATION_PARAMETERS', message: expect.stringContaining('deleggen') };
  expect(errorOf(() => clientOf(prove, { key: n }))).toMatchObject(named);
  const { hasher } = clientOf(prove, { previousKeys: [otherKey.modulus] });
  await expect(hasher.verify('pw0', hashOf(0, 8, {}, new Makwa(otherKey)))).rejects.toMatchObject(
    named,
  );
});

test('the helper computes B once for all its clients', async () => {
  const helper = createHelper({
    keys: [privateKey.exportPublic({ generator: false })],
    threads: 0,
  });
  const call = (path, init) => helper.fetch(new Request(`http://localhost${path}`, init));
  const send = async (body, { path }) =>
    new Uint8Array(await (await call(path, { method: 'POST', body })).arrayBuffer());
  const login = () =>
    createHasher({ key: publicKey, delegate: { send } }).verify('pw0', hashOf(0, 1024));
  expect([...(await Promise.all([login(), login()])), await login()]).toEqual([true, true, true]);
  expect(await (await call('/metrics')).text()).toContain(`makwa_squarings_total ${4 * 1024}\n`);
});

describe.each(['random-pairs', 'generator-only'])('damaged %s parameters', async (kind) => {
  const parameters = (await MakwaDelegation.generate(privateKey, 64, { kind })).export();
  parameters[parameters.length - 9] ^= 1;

  test('yield no hash, no key and no false', async () => {
    const { hasher } = clientOf(prove, { delegate: { parameters } });
    for (let i = 0; i < 6; i++) {
      const calls = [
        hasher.hash('pw'),
        hasher.deriveKey('pw', Buffer.of(1)),
        hasher.verify('no', hashOf(0, 64)),
        hasher.verify('pw', null),
      ];
      expect(await Promise.all(calls.map(outcomeOf))).toEqual(Array(4).fill('MALFORMED_DATA'));
      expect(await outcomeOf(hasher.verify('pw0', hashOf(0, 64)))).toBeOneOf([
        true,
        'MALFORMED_DATA',
      ]);
    }
  });

  test('give the right results with fallback', async () => {
    const { hasher } = clientOf(prove, { delegate: { parameters, fallback: true } });
    expect([
      await local.verify('pw', await hasher.hash('pw')),
      await hasher.verify('pw0', hashOf(0, 64)),
    ]).toEqual([true, true]);
  });
});

test('strengthen goes to the helper only if asked, which sees no hash', async () => {
  const outputs = [0, 1].map((i) => number(new Makwa(n).decodeOutput(hashOf(i, 2)).output));
  for (const strengthen of [false, true]) {
    const { hasher, requests } = clientOf(prove, { delegate: { strengthen } });
    expect(await Promise.all([0, 1].map((i) => hasher.strengthen(hashOf(i, 2))))).toEqual([
      hashOf(0, 64),
      hashOf(1, 64),
    ]);
    expect(requests.filter(({ w, z }) => w === 62 && !outputs.includes(z))).toHaveLength(
      strengthen ? 3 : 0,
    );
  }
  expect(
    await outcomeOf(
      clientOf(lie, { delegate: { strengthen: true } }).hasher.strengthen(hashOf(0, 2)),
    ),
  ).toBe('BAD_ANSWER');
});

test('wrapping and a wrapped login go through the helper', async () => {
  const { hasher, requests } = clientOf(prove, { schemes });
  const { password, hashes } = wrappedFixtures;
  const wrapped = await hasher.wrap(hashes[0].old);
  expect([
    await hasher.verify(password, wrapped),
    await local.verify(password, wrapped),
    requests.length,
  ]).toEqual([true, true, 3]);
});

describe('upgrade --helper', () => {
  const helper = createHelper({ keys: [publicKey], token: 'secret', threads: 1 });
  const table = (weak) =>
    Array.from({ length: 150 }, (_, i) => `${i},${hashOf(i, weak ? [2, 8][i % 2] : 64)}\n`).join(
      '',
    );

  /** `interfere` may answer in the helper's place, or alter its answer. */
  async function upgradeThrough(
    interfere,
    { input = table(true), flags = [], token = 'secret' } = {},
  ) {
    const load = { calls: 0, now: 0, most: 0 };
    const { url } = await listen(async (request, response) => {
      const call = ++load.calls;
      const body = await buffer(request);
      load.most = Math.max(load.most, ++load.now);
      const answer = await helper.fetch(
        new Request(`http://localhost${request.url}`, {
          method: 'POST',
          headers: request.headers,
          body,
        }),
      );
      const reply = Buffer.from(await answer.arrayBuffer());
      load.now--;
      if (!interfere(call, reply, response)) response.writeHead(answer.status).end(reply);
    });
    const space = workspace(input);
    const child = start(
      process.execPath,
      [CLI, ...space.args(64, '--helper', url, ...flags, '--out', 'out', 'in')],
      { cwd: space.cwd, env: { ...env, MAKWA_TOKEN: token } },
    );
    const [stderr, [status]] = await Promise.all([text(child.stderr), child.closed]);
    return { ...space, status, stderr, load };
  }

  test('gives the bytes of a local run, through refusals and cut connections', async () => {
    const { status, output, load } = await upgradeThrough(
      (call, _, response) =>
        (call > 40 && call < 60 && response.writeHead(503).end()) ||
        (call % 37 === 0 && response.destroy()),
    );
    expect([status, output() === table(false), load.most > 1, load.most < 100]).toEqual([
      0,
      true,
      true,
      true,
    ]);
  });

  test('a lie stops it, with no output', async () => {
    const { status, stderr, path } = await upgradeThrough((call, reply) => {
      if (call === 70) reply[40] ^= 1;
    });
    expect([status, stderr, existsSync(path('out'))]).toEqual([
      2,
      expect.stringContaining('BAD_ANSWER'),
      false,
    ]);
  });

  test('a wrong token stops it at once', async () => {
    expect(await upgradeThrough(() => {}, { token: 'wrong' })).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('token'),
    });
  });

  test('it wraps too', async () => {
    const { password, hashes } = wrappedFixtures;
    const { output, load } = await upgradeThrough(() => {}, {
      input: hashes[7].old,
      flags: ['--wrap', 'bcrypt'],
    });
    expect([await local.verify(password, output()), output().slice(0, 5), load.calls]).toEqual([
      true,
      'wrap1',
      2,
    ]);
  });
});

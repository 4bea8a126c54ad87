// Shards, batches, the rate limit and the key check, on each kind of database.
import { Makwa } from 'makwa';
import { expect, test } from 'vitest';
import { startProxy } from '../../support/database-proxy.js';
import { otherKey } from '../../support/fixtures.js';
import { hashOf } from '../../support/tables.js';
import { describeOn, legacy, ON_T, ONE_OF_EACH, range, WRAP } from './harness.js';

describeOn(ONE_OF_EACH, (db, by) => {
  test('it says where it will write', () => {
    db.fill(1);
    const { stderr, destination } = db.upgrade([...ON_T, ...WRAP]);
    expect(destination).toEqual({
      server: expect.stringMatching(
        by({
          postgres: /^PostgreSQL \d.* at 127.0.0.1:\d+/,
          mysql: /^MariaDB \d.* at 127.0.0.1:\d+/,
          sqlite: /^SQLite 3/,
        }),
      ),
      database: by({ postgres: 'postgres', mysql: 'app', sqlite: db.path }),
      table: by({ postgres: 'public.t', mysql: 'app.t', sqlite: 'main.t' }),
      column: 'h',
      keyId: hashOf(0, 2).slice(0, 11),
      workFactor: 8,
    });
    for (const value of Object.values(destination)) expect(stderr).toContain(`  ${value}\n`);
  });

  test.each([
    ['even numbers', 'id bigint PRIMARY KEY', (i) => 6 * i, [1, 2, 3]],
    ['text', 'id varchar(40) PRIMARY KEY', (i) => `'user${i}@example.com'`, [0, 1, 2]],
    [
      'two columns',
      'id int, b varchar(9), PRIMARY KEY (id, b)',
      (i) => `${i % 2}, 'é${i}'`,
      [1, 2, 3],
    ],
  ])('three shards cover each row once, with keys of %s', (_, key, keyOf, indexes) => {
    db.create(
      `h text, ${key}`,
      range(3300).map((i) => `'${legacy}', ${keyOf(i)}`),
    );
    const results = indexes.map((i) => db.upgrade([...ON_T, ...WRAP, '--shard', `${i}/3`]));
    for (const { rows, ...result } of results) {
      // A row in two shards would be already strong for the second.
      expect(result).toMatchObject({ status: 0, wrapped: rows, alreadyStrong: 0 });
      expect(rows).toBeGreaterThan(1000);
    }
    expect(results.reduce((sum, { rows }) => sum + rows, 0)).toBe(3300);
    expect(db.countLike('wrap1%')).toBe(3300);
  });

  test('--max-rate holds the writes back, and the estimate allows for it', () => {
    db.fill(60);
    const flags = [...ON_T, ...WRAP, '--max-rate', '20'];
    expect(db.upgrade([...flags, '--dry-run']).estimatedSeconds).toBeGreaterThan(3);
    const start = performance.now();
    expect(db.upgrade(flags)).toMatchObject({ status: 0, wrapped: 60 });
    expect(performance.now() - start).toBeGreaterThan(3000);
  });

  test.runIf(db.dialect !== 'sqlite')('a round trip serves at least 20 rows', async () => {
    db.fill(1500);
    const proxy = await startProxy(db.url, 20);
    const { result } = db.startUpgrade([...ON_T, ...WRAP], { url: proxy.url });
    expect(await result).toMatchObject({ status: 0, wrapped: 1500 });
    proxy.close();
    expect(proxy.roundTrips()).toBeGreaterThan(15);
    expect(proxy.roundTrips()).toBeLessThan(1500 / 20);
  });

  test('it wraps nothing if every Makwa hash is under another key', () => {
    const production = hashOf(0, 8, {}, new Makwa(otherKey));
    db.fill(1200);
    db.sql(`UPDATE t SET h = '${production}' WHERE id = 1199;`);
    const shards = ['1/2', '2/2'].map((shard) => ['--shard', shard]);
    for (const more of [[], ['--dry-run'], ['--where', 'id < 5'], ...shards]) {
      expect(db.upgrade([...ON_T, ...WRAP, ...more]), `${more}`).toMatchObject({
        status: 2,
        stderr: expect.stringMatching(/--allow-other-keys \[WRONG_KEY]/),
      });
    }
    expect(db.countLike('wrap1%')).toBe(0);
    const allowed = db.upgrade([...ON_T, ...WRAP, '--allow-other-keys', '--where', 'id < 5']);
    expect(allowed).toMatchObject({ status: 0, wrapped: 5 });
    // Hashes under both keys are an ordinary rotation.
    expect(db.upgrade([...ON_T, ...WRAP])).toMatchObject({ status: 1, wrapped: 1194, otherKey: 1 });
  });

  test('rows that come and go during a run are no reason to fail', async () => {
    db.fill(3000, hashOf(0, 8));
    const { result } = db.startUpgrade([...ON_T, ...WRAP]);
    let isDone = false;
    result.finally(() => {
      isDone = true;
    });
    for (let i = 1; !isDone && i < 1000; i++) {
      db.sql(
        `INSERT INTO t VALUES (${-2 * i}, NULL), (${-2 * i - 1}, NULL); DELETE FROM t WHERE id = ${3000 - i};`,
      );
      await new Promise(setImmediate);
    }
    expect(await result).toMatchObject({ status: 0 });
  });
});

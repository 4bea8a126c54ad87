// A dry run predicts the real one, and the advice that the command prints works.
import { expect, onTestFinished, test } from 'vitest';
import { hashOf } from '../../support/tables.js';
import { describeOn, legacy, ON_T, ONE_OF_EACH, range, WRAP } from './harness.js';

describeOn(ONE_OF_EACH, (db, by) => {
  const rows = (more = () => '') => range(20).map((i) => `${i}, '${legacy}'${more(i)}`);
  const bothRuns = (...flags) =>
    [['--dry-run'], []].map((mode) => db.upgrade([...ON_T, ...WRAP, ...flags, ...mode]));

  test('a constraint that rejects every new hash', () => {
    db.create('id int PRIMARY KEY, h text, CONSTRAINT sixty CHECK (length(h) = 60)', rows());
    const [dry, real] = bothRuns();
    const refusal = { status: 2, stderr: expect.stringContaining('sixty rejects 20 of the 20') };
    expect(dry).toMatchObject({ ...refusal, wrapped: 20, rejectedBy: { sixty: 20 } });
    expect(real).toMatchObject(refusal);
  });

  test('a constraint that rejects some, by another column', () => {
    const columns = `id int PRIMARY KEY, h text CHECK (h <> ')'), kind text,
      CONSTRAINT partly CHECK (kind <> 'bcrypt' OR h LIKE '$2%')`;
    db.create(
      columns,
      rows((i) => (i === 17 ? ", 'bcrypt'" : ", 'any'")),
    );
    const [dry, real] = bothRuns();
    expect(dry).toMatchObject({ status: 1, rejectedBy: { partly: 1 } });
    expect(real).toMatchObject({ status: 1, wrapped: 19, keys: { notWritten: ['17'] } });
    expect(real.stderr).toMatch(/refused it with .*partly/);
  });

  test('a constraint that the new hashes satisfy', () => {
    db.create('id int PRIMARY KEY, h text CHECK (length(h) >= 60)', rows());
    for (const result of bothRuns()) expect(result).toMatchObject({ status: 0, wrapped: 20 });
  });

  test('a --where that upgraded rows no longer meet', () => {
    db.create('id int PRIMARY KEY, h text', [...rows(), `20, '${hashOf(0, 8)}'`]);
    for (const result of bothRuns('--where', "h NOT LIKE 'wrap1%'")) {
      expect(result).toMatchObject({ status: 0, rows: 21, wrapped: 20, alreadyStrong: 1 });
    }
  });

  test.each([
    ['nope = 1', /nope/],
    ['id <', /syntax/],
    ['id < 2) OR (id > 5', /syntax/],
    ['id < 2; DELETE FROM t', /syntax/],
    ...by({
      postgres: [
        ["id = 'abc'", /integer: "abc"/],
        ['h::int = 1', /syntax for type integer \(/],
      ],
      mysql: [],
      sqlite: [],
    }),
  ])('the mistake in --where "%s" is named', (where, cause) => {
    db.fill(3);
    const { status, stderr } = db.upgrade([...ON_T, ...WRAP, '--where', where]);
    expect(status).toBe(2);
    expect(stderr.split('with --where failed')[1]).toMatch(cause);
    expect(stderr).not.toContain(legacy.slice(7));
    expect(db.hashes()).toEqual([legacy, legacy, legacy]);
  });

  test.runIf(db.dialect !== 'sqlite')('a column that is generated from the hash is named', () => {
    db.create('id int PRIMARY KEY, h varchar(60)', rows());
    db.sql('ALTER TABLE t ADD has_password bool GENERATED ALWAYS AS (h IS NOT NULL) STORED;');
    const { fires, stderr } = db.upgrade([...ON_T, ...WRAP, '--dry-run']);
    expect(fires).toEqual(['the generated column has_password']);
    expect(stderr).toContain(
      by({ postgres: 'drop the generated column has_password', mysql: 'MODIFY' }),
    );
  });

  test('a foreign key to the hash is listed, and one to the ID is not', () => {
    db.create('id int PRIMARY KEY, h varchar(500) UNIQUE', [`1, '${legacy}'`]);
    db.sql(`CREATE TABLE copies (h varchar(500), FOREIGN KEY (h) REFERENCES t (h) ON UPDATE CASCADE);
      CREATE TABLE posts (id int, FOREIGN KEY (id) REFERENCES t (id));`);
    onTestFinished(() => db.sql('DROP TABLE copies; DROP TABLE posts;'));
    const { fires } = db.upgrade([...ON_T, ...WRAP, '--dry-run']);
    expect(fires).toEqual(['the foreign key of the table copies']);
  });

  test.runIf(db.dialect !== 'mysql')('a trigger on another column is not listed', () => {
    db.create(
      'id int PRIMARY KEY, h text, email text',
      rows(() => ', NULL'),
    );
    const action = by({
      postgres: 'FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()',
      sqlite: 'BEGIN UPDATE t SET h = h WHERE 0; END',
    });
    db.sql(`CREATE TRIGGER on_email BEFORE UPDATE OF email ON t ${action};
      CREATE TRIGGER on_both BEFORE UPDATE OF email, "h" ON t ${action};
      CREATE TRIGGER "update on" BEFORE INSERT ON t ${action};`);
    expect(db.upgrade([...ON_T, ...WRAP, '--dry-run']).fires).toEqual(['the trigger on_both']);
  });

  test.runIf(db.dialect !== 'sqlite')(
    'a user who may only read, and then one with column grants',
    () => {
      db.create(
        'id int PRIMARY KEY, h text, email text',
        rows(() => ', NULL'),
      );
      db.sql('CREATE USER clerk; GRANT SELECT (id, h) ON t TO clerk;');
      const run = (...mode) =>
        db.upgrade([...ON_T, ...WRAP, ...mode], { url: db.url.replace('app@', 'clerk@') });
      const refusal = { status: 2, stderr: expect.stringMatching(/cannot update .*denied/) };
      expect(run('--dry-run')).toMatchObject({ ...refusal, wrapped: 20 });
      expect(run()).toMatchObject(refusal);
      db.sql('GRANT UPDATE (h) ON t TO clerk;');
      expect(run('--dry-run')).toMatchObject({ status: 0, wrapped: 20 });
      expect(run()).toMatchObject({ status: 0, wrapped: 20 });
    },
  );
});

// Puts every account under Makwa at WORK_FACTOR while people sign in: it wraps the hashes of other
// functions, and raises Makwa's own. It can be stopped and run again.
import { MakwaError } from 'makwa';
import pg from 'pg';
import { hasher } from './hasher.js';

type Row = { id: string; password: string };

const BATCH = 100;
const SELECT = "SELECT id, password FROM account WHERE trim(password) <> ''";
const database = new pg.Pool({ connectionString: process.env.DATABASE_URL, max: 4 });
const counts = {
  wrapped: 0,
  strengthened: 0,
  alreadyStrong: 0,
  changedMeanwhile: 0,
  unreadable: 0,
};

async function strengthen({ id, password }: Row): Promise<keyof typeof counts> {
  const wrapped = await hasher.wrap(password);
  const stronger = await hasher.strengthen(wrapped);
  if (stronger === password) return 'alreadyStrong';
  // Compare and swap: if the user has set a new password since the read, no row matches.
  const swap = 'UPDATE account SET password = $1 WHERE id = $2 AND password = $3';
  const { rowCount } = await database.query(swap, [stronger, id, password]);
  if (rowCount === 1) return wrapped === password.trim() ? 'strengthened' : 'wrapped';

  // What took its place may be weak too.
  counts.changedMeanwhile++;
  const { rows } = await database.query(`${SELECT} AND id = $1`, [id]);
  return rows[0] ? strengthen(rows[0]) : 'alreadyStrong';
}

function unreadable({ id }: Row, error: unknown): 'unreadable' {
  if (!(error instanceof MakwaError)) throw error;
  console.error(`account ${id}: ${error.message}`);
  process.exitCode = 1;
  return 'unreadable';
}

for (let after: string | undefined = ''; after !== undefined; ) {
  const batch = `${SELECT} AND id > $1 ORDER BY id LIMIT $2`;
  const { rows }: { rows: Row[] } = await database.query(batch, [after, BATCH]);
  const outcomes = rows.map((row) => strengthen(row).catch((error) => unreadable(row, error)));
  for (const outcome of await Promise.all(outcomes)) counts[outcome]++;
  after = rows.at(-1)?.id;
}
console.log(JSON.stringify(counts));
await database.end();

// Raises every Makwa hash to WORK_FACTOR while people sign in. It can be stopped and run again.
import { MakwaError } from 'makwa';
import pg from 'pg';
import { hasher } from './hasher.js';

type Row = { id: string; password: string };

const BATCH = 100;
const database = new pg.Pool({ connectionString: process.env.DATABASE_URL, max: 4 });
const counts = { strengthened: 0, alreadyStrong: 0, changedMeanwhile: 0, skipped: 0 };

async function strengthen({ id, password }: Row): Promise<keyof typeof counts> {
  try {
    const stronger = await hasher.strengthen(password);
    if (stronger === password) return 'alreadyStrong';
    // Compare and swap: if the user has set a new password since the read, no row matches.
    const swap = 'UPDATE account SET password = $1 WHERE id = $2 AND password = $3';
    const { rowCount } = await database.query(swap, [stronger, id, password]);
    return rowCount === 1 ? 'strengthened' : 'changedMeanwhile';
  } catch (error) {
    if (!(error instanceof MakwaError)) throw error;
    console.error(`account ${id} skipped: ${error.message}`);
    return 'skipped';
  }
}

const select =
  'SELECT id, password FROM account WHERE password IS NOT NULL AND id > $1 ORDER BY id LIMIT $2';
for (let after: string | undefined = ''; after !== undefined; ) {
  const { rows }: { rows: Row[] } = await database.query(select, [after, BATCH]);
  for (const outcome of await Promise.all(rows.map(strengthen))) counts[outcome]++;
  after = rows.at(-1)?.id;
}
console.log(JSON.stringify(counts));
await database.end();

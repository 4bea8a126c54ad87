import type { Connection } from './dialect.js';

/** Runs `work` in a transaction that `begin` opens, and rolls back whatever it did not commit. */
export async function inTransaction<T>(
  { query }: Connection,
  begin: string,
  work: (commit: () => Promise<void>) => Promise<T>,
): Promise<T> {
  let isCommitted = false;
  try {
    await query(begin);
    return await work(async () => {
      await query('COMMIT');
      isCommitted = true;
    });
  } finally {
    // This fails if the connection is gone, or if the database has already rolled back.
    if (!isCommitted) await query('ROLLBACK').catch(() => {});
  }
}

import type { Hasher } from '../../hasher/interface.js';
import { upgradeInternalsOf } from '../../hasher/internals.js';
import { hasCode, MakwaError } from '../../support/errors.js';
import { isWeak } from '../../upgrade/assessment.js';
import type { TableReader } from '../../upgrade/database/sql/reader.js';
import { assessValue } from '../../upgrade/database/value.js';
import { readPassword } from '../shared/password.js';
import { note } from '../shared/terminal.js';
import { LABELS } from '../shared/upgrading.js';

const failure = (problem: string): MakwaError =>
  new MakwaError('INVALID_ARGUMENT', `--check: ${problem}, so nothing was written`);

/** For `--check`: asks for one account's password, and tries its upgrade in memory. */
export async function checkAccount(reader: TableReader, hasher: Hasher, id: string): Promise<void> {
  const row = await reader.find(id).catch((error) => {
    if (!hasCode(error, 'DATABASE_FAILED')) throw error;
    throw new MakwaError(
      'DATABASE_FAILED',
      `--check could not look up the key ${id}: ${error.message}`,
    );
  });
  if (!row) throw failure(`no row has the key ${id}`);
  const assessment = assessValue(upgradeInternalsOf(hasher), row.stored);
  if (!isWeak(assessment) && assessment.outcome !== 'alreadyStrong') {
    const { outcome, kind } = assessment;
    const reason = outcome === 'notWrapped' ? `${kind}, which no scheme reads` : LABELS[outcome];
    throw failure(`the hasher cannot upgrade the row ${id} (${reason})`);
  }
  const password = await readPassword();
  const upgraded = await hasher.strengthen(await hasher.wrap(row.stored!));
  for (const [when, stored] of Object.entries({
    'as it is': row.stored,
    'once upgraded': upgraded,
  })) {
    if (await hasher.verify(password, stored)) continue;
    const { neededFrom } = assessment;
    const hint = neededFrom ? `; the hasher may need commonSchemes({ from: '${neededFrom}' })` : '';
    throw failure(`the password does not verify against the row ${id} ${when}${hint}`);
  }
  note(`The password verifies against the row ${id}, both as it is and once upgraded.`);
  if (assessment.outcome !== 'wrapped') {
    note(
      `The row ${id} is under Makwa already. A row with a legacy hash would test the schemes too.`,
    );
  }
}

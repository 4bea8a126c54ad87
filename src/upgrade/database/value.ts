// A value of the hash column, which may be NULL or may not be text at all.
import { accountText, type Stored } from '../../hasher/stored.js';
import { hasCode } from '../../support/errors.js';
import { type Assessment, assess } from '../assessment.js';
import type { Target } from '../target.js';

export type StoredValue = Stored | null | undefined;

/** The text without padding. It is empty for NULL, and undefined for a value that is not text. */
export function textOfValue(stored: StoredValue): string | undefined {
  try {
    return accountText(stored) ?? '';
  } catch (error) {
    if (hasCode(error, 'MALFORMED_HASH', 'INVALID_ARGUMENT')) return undefined;
    throw error;
  }
}

export function assessValue(target: Target, stored: StoredValue): Assessment {
  const text = textOfValue(stored);
  return text === undefined ? { outcome: 'unknown' } : assess(target, text);
}

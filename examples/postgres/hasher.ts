import bcrypt from 'bcryptjs';
import { verifyPassword } from 'better-auth/crypto';
import { createHasher } from 'makwa';

/**
 * Imported users have bcrypt hashes, and those from before the move have better-auth's own scrypt.
 */
function legacy(password: string, stored: string): Promise<boolean> {
  if (stored.startsWith('$2')) return bcrypt.compare(password, stored);
  return verifyPassword({ password, hash: stored });
}

const workFactor = Number(process.env.WORK_FACTOR ?? 262144);
export const hasher = createHasher({ key: process.env.MAKWA_KEY ?? '', workFactor, legacy });

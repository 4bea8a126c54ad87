import bcrypt from 'bcryptjs';
import { verifyPassword } from 'better-auth/crypto';
import { createHasher, type Password } from 'makwa';

/**
 * Imported users have bcrypt hashes, and those from before the move have better-auth's own scrypt.
 */
function legacy(given: Password, stored: string): Promise<boolean> {
  const password = typeof given === 'string' ? given : Buffer.from(given).toString();
  if (stored.startsWith('$2')) return bcrypt.compare(password, stored);
  return verifyPassword({ password, hash: stored });
}

const workFactor = Number(process.env.WORK_FACTOR ?? 262144);
export const hasher = createHasher({ key: process.env.MAKWA_KEY ?? '', workFactor, legacy });

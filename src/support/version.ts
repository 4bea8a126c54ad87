import { MakwaError, type MakwaErrorCode } from './errors.js';

/**
 * An optional peer may have any version in package.json, so that installing disturbs nothing. This
 * checks its version when it is really used.
 */
export function checkPeerVersion(
  name: string,
  version: string | undefined,
  minimum: string,
  code: MakwaErrorCode,
): void {
  // Comparing the digits as numbers orders 1.10 after 1.9.
  if (version && version.localeCompare(minimum, 'en', { numeric: true }) >= 0) return;
  const message = `makwa needs ${name} ${minimum} or later for this, and found ${version ?? 'an earlier one'}. Run: npm install ${name}@latest`;
  throw new MakwaError(code, message);
}

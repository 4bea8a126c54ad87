// Reads and writes better-auth's credential accounts.
import type { AuthContext } from 'better-auth';
import type { EndpointInput } from './hook-effects.js';
import { getSessionFromCtx } from './peer.js';

/** The same look-up that better-auth's sign-in by email makes. */
export async function hashOfEmail(
  { internalAdapter }: AuthContext,
  email: string,
): Promise<string | undefined> {
  const found = await internalAdapter.findUserByEmail(email.toLowerCase(), {
    includeAccounts: true,
  });
  const account = found?.accounts.find(
    ({ providerId, accountId }) => providerId === 'credential' && accountId === found.user.id,
  );
  return account?.password || undefined;
}

/** The signed-in user's hash. It works on copies, so it leaves no session or cookie on the request. */
export async function hashOfSession(input: EndpointInput): Promise<string | undefined> {
  const copy = { ...input, context: { ...input.context }, responseHeaders: new Headers() };
  const session = await getSessionFromCtx(copy as never, { disableRefresh: true });
  const account =
    session && (await input.context.internalAdapter.findCredentialAccount(session.user.id));
  return account?.password || undefined;
}

/** A compare-and-swap. It bypasses the database hooks, which would take it for a change of password. */
export async function swapHash(
  { adapter }: AuthContext,
  id: string,
  stored: string,
  replacement: string,
): Promise<void> {
  const where = [
    { field: 'id', value: id },
    { field: 'password', value: stored },
  ];
  await adapter.updateMany({ model: 'account', where, update: { password: replacement } });
}

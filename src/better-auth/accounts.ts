// better-auth's rows of credentials.
import type { AuthContext } from 'better-auth';

export interface Credential {
  readonly id: string;
  readonly password?: string | null | undefined;
}

type Database = Pick<AuthContext, 'adapter' | 'internalAdapter'>;

/** The same look-up as better-auth's own sign-in makes. */
export async function credentialByEmail(
  { internalAdapter }: Database,
  email: string,
): Promise<Credential | undefined> {
  const found = await internalAdapter.findUserByEmail(email.toLowerCase(), {
    includeAccounts: true,
  });
  return found?.accounts.find(
    ({ providerId, accountId }) => providerId === 'credential' && accountId === found.user.id,
  );
}

export function credentialById({ adapter }: Database, id: string): Promise<Credential | null> {
  return adapter.findOne<Credential>({ model: 'account', where: [{ field: 'id', value: id }] });
}

/** The row that `stored` came from, if it still has it. An unsalted hash may be in others too. */
export async function credentialOfSignIn(
  context: AuthContext,
  body: { email?: unknown } | undefined,
  stored: string,
): Promise<Credential | undefined> {
  const { internalAdapter, newSession } = context;
  let credential: Credential | null | undefined;
  if (newSession) credential = await internalAdapter.findCredentialAccount(newSession.user.id);
  else if (typeof body?.email === 'string')
    credential = await credentialByEmail(context, body.email);
  return credential?.password === stored ? credential : undefined;
}

/** Past the application's hooks, which would take it for a change of password. */
export async function swapHash(
  { adapter }: Database,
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

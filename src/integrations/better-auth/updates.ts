// Replaces an outdated hash after a sign-in. If the client did the squaring of the sign-in, it does
// that of the new hash too, in one more request.
import type { AuthContext } from 'better-auth';
import { swapHash } from './accounts.js';
import type { Call } from './call.js';
import { canonical } from './passwords.js';
import { UPDATE_FIELD, type UpdateBody } from './protocol.js';
import type { Settings } from './settings.js';

/** What an update's ticket holds. `password` is the one that matched, which a hook may have changed. */
interface PendingUpdate {
  stored: string;
  password: string;
}

const bindingOf = (id: string, sentPassword: unknown): string =>
  JSON.stringify(['update', id, sentPassword]);

/** Stores a better hash if one is due, or sets `call.update` for the client to make it. */
export async function updateAfterSignIn(
  settings: Settings,
  context: AuthContext,
  call: Call,
): Promise<void> {
  const { match, userId } = call;
  if (!match || userId === undefined || !settings.hasher.needsRehash(match.stored)) return;
  const { check, stored } = match;
  const account = await context.internalAdapter.findCredentialAccount(userId);
  if (account?.password !== stored) return;
  const { id } = account;

  if (!call.isRelieved) {
    const replacement = await check.updated(stored);
    if (replacement) await swapHash(context, id, stored, replacement);
  } else if (await check.isReplaceable(stored)) {
    const expiry = Date.now() + settings.reliefLifetimeMs()!;
    const pending: PendingUpdate = { stored, password: check.password };
    const { ticket } = await settings.tickets.seal(
      pending,
      bindingOf(`${id}`, call.sentField(call.route.verify)),
      expiry,
    );
    const challenge = await settings.hasher.challengeToHash(canonical(check.password));
    call.update = { id: `${id}`, ticket, challenge };
  }
}

/** Adds the call's update to the final reply, which an `after` hook may have replaced. */
export async function withUpdate(response: Response, { update }: Call): Promise<Response> {
  if (!update || !response.ok) return response;
  const body = await response
    .clone()
    .json()
    .catch(() => undefined);
  if (typeof body !== 'object' || body === null || Array.isArray(body)) return response;
  const extended = new Response(JSON.stringify({ ...body, [UPDATE_FIELD]: update }), response);
  extended.headers.delete('content-length');
  return extended;
}

/** The compare-and-swap makes a ticket void once the hash has changed. */
export async function storeUpdate(
  { hasher, tickets }: Settings,
  context: AuthContext,
  { id, ticket, password, answer }: UpdateBody,
): Promise<void> {
  const pending = await tickets.open<PendingUpdate>(ticket, bindingOf(id, password), {
    isSingleUse: false,
  });
  await swapHash(
    context,
    id,
    pending.stored,
    await hasher.hash(canonical(pending.password), { answer }),
  );
}

// Replaces an outdated hash after a sign-in. If the client did the squaring of the sign-in, it does
// that of the new hash too, in one more request.
import { hmac } from '@noble/hashes/hmac.js';
import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex } from '@noble/hashes/utils.js';
import type { AuthContext } from 'better-auth';
import { equalBytes, utf8 } from '../support/bytes.js';
import { hashOfAccount, swapHash } from './accounts.js';
import type { Call } from './call.js';
import { badRequest } from './errors.js';
import { canonical } from './passwords.js';
import { UPDATE_FIELD, type UpdateBody } from './protocol.js';
import type { Settings } from './settings.js';

/** Shows that this password matched this account's hash, so it is void once that hash changes. */
function ticketOf(
  secret: string,
  expiry: number,
  id: string,
  stored: string,
  password: string,
): string {
  const claim = JSON.stringify(['makwa update 2', expiry, id, stored, password]);
  return `${expiry}.${bytesToHex(hmac(sha256, utf8(secret), utf8(claim)))}`;
}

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
    call.update = {
      id: `${id}`,
      ticket: ticketOf(settings.secrets[0]!, expiry, `${id}`, stored, check.password),
      challenge: await settings.hasher.challengeToHash(canonical(check.password)),
    };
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

export async function storeUpdate(
  { hasher, secrets }: Settings,
  context: AuthContext,
  { id, ticket, password, answer }: UpdateBody,
): Promise<void> {
  const expiry = Number.parseInt(ticket, 10);
  if (!(Date.now() <= expiry)) throw badRequest('MAKWA_BAD_ANSWER', 'the ticket has expired');
  const replacement = await hasher.hash(canonical(password), { answer });
  const stored = (await hashOfAccount(context, id)) ?? '';
  const isValid = secrets.some((secret) =>
    equalBytes(utf8(ticket), utf8(ticketOf(secret, expiry, id, stored, password))),
  );
  if (!isValid)
    throw badRequest('MAKWA_BAD_ANSWER', 'the ticket is not for this password and hash');
  await swapHash(context, id, stored, replacement);
}

// What the plugin does, for one application.
import { hmac } from '@noble/hashes/hmac.js';
import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex } from '@noble/hashes/utils.js';
import type { AuthContext } from 'better-auth';
import type { Password } from '../core/password.js';
import type { Hasher } from '../hasher/interface.js';
import { internalsOf } from '../hasher/internals.js';
import { equalBytes, utf8 } from '../support/bytes.js';
import { MakwaError } from '../support/errors.js';
import { credentialById, swapHash } from './accounts.js';
import { canonical, matchingSpelling, spellingsOf } from './passwords.js';
import type { Update, Work } from './protocol.js';

/** A password that matched a hash that is out of date. */
export interface Outdated {
  readonly password: string;
  readonly spelling: Password;
  readonly stored: string;
}

export class Service {
  readonly #hasher: Hasher;
  readonly #secret: string;

  constructor(hasher: Hasher, secret: string) {
    this.#hasher = hasher;
    this.#secret = secret;
  }

  get hasRelief(): boolean {
    return internalsOf(this.#hasher).hasRelief;
  }

  hash(password: string, answer: string | undefined): Promise<string> {
    return this.#hasher.hash(canonical(password), { answer });
  }

  async hashInTimeOfVerify(password: string): Promise<string> {
    for (const other of spellingsOf(password).slice(1)) await this.#hasher.verify(other, undefined);
    return this.hash(password, undefined);
  }

  /** `stored` is undefined for an unknown user, who takes as long as a wrong password does. */
  async verify(
    password: string,
    stored: string | undefined,
    answers: string[] | undefined,
  ): Promise<boolean | Outdated> {
    const spelling = await matchingSpelling(this.#hasher, password, stored, answers);
    if (spelling === undefined) return false;
    return this.#hasher.needsRehash(stored!) ? { password, spelling, stored: stored! } : true;
  }

  async challenges(
    toVerify: string | undefined,
    stored: string | undefined,
    toHash: string | undefined,
  ): Promise<Work> {
    const hasher = this.#hasher;
    const work: Work = {};
    if (toVerify !== undefined) {
      work.verify = await Promise.all(
        spellingsOf(toVerify).map((spelling) => hasher.challengeToVerify(spelling, stored)),
      );
    }
    if (toHash !== undefined) work.hash = await hasher.challengeToHash(canonical(toHash));
    return work;
  }

  /** Where a new hash could lock the user out, an old one is wrapped instead. */
  async replaceHere(
    context: AuthContext,
    id: string,
    { password, spelling, stored }: Outdated,
  ): Promise<void> {
    const hasher = this.#hasher;
    const internals = internalsOf(hasher);
    let replacement = stored;
    if (await internals.isReplaceable(spelling, stored))
      replacement = await hasher.hash(canonical(password));
    else if (internals.recognize(stored)) replacement = await hasher.wrap(stored);
    if (replacement !== stored) await swapHash(context, id, stored, replacement);
  }

  /** For a server that cannot afford a whole hash: the browser that signed in makes the new one. */
  async offerUpdate(
    id: string,
    { password, spelling, stored }: Outdated,
  ): Promise<Update | undefined> {
    if (!(await internalsOf(this.#hasher).isReplaceable(spelling, stored))) return undefined;
    const challenge = await this.#hasher.challengeToHash(canonical(password));
    return { id, ticket: this.#ticket(id, stored, password), challenge };
  }

  async takeUpdate(
    context: AuthContext,
    { id, ticket, password, answer }: Record<'id' | 'ticket' | 'password' | 'answer', string>,
  ): Promise<void> {
    const replacement = await this.hash(password, answer);
    const stored = (await credentialById(context, id))?.password ?? '';
    if (!equalBytes(utf8(ticket), utf8(this.#ticket(id, stored, password)))) {
      throw new MakwaError('BAD_ANSWER', 'the ticket is not for this password and hash');
    }
    await swapHash(context, id, stored, replacement);
  }

  /** It shows that this password matched this hash, and so dies with it. */
  #ticket(id: string, stored: string, password: string): string {
    return bytesToHex(
      hmac(
        sha256,
        utf8(this.#secret),
        utf8(JSON.stringify(['makwa update 1', id, stored, password])),
      ),
    );
  }
}

// A ticket carries a paused request's state to the browser and back, so that servers share nothing.
import { sha256 } from '@noble/hashes/sha2.js';
import { concatBytes, randomBytes } from '@noble/hashes/utils.js';
import { decodeBase64, encodeBase64 } from '../../formats/base64.js';
import { utf8 } from '../../support/bytes.js';
import { badRequest } from './errors.js';
import { EXPIRED_MESSAGE } from './protocol.js';

const NONCE_BYTES = 12;
/** Room for a stored hash and for what hooks add, so that a ticket's length reveals neither. */
const PADDING_STEP = 4096;
const MAX_REMEMBERED = 100_000;

interface Sealed<State> {
  expiry: number;
  state: State;
}

/** JSON has no dates. The mark is new for each ticket, so no request can contain it. */
const markingDates = (mark: string) =>
  function replacer(this: Record<string, unknown>, key: string, value: unknown): unknown {
    return this[key] instanceof Date ? { [mark]: value } : value;
  };
const revivingDates =
  (mark: string) =>
  (_: string, value: Record<string, string> | null): unknown =>
    value?.[mark] === undefined ? value : new Date(value[mark]);

export class Tickets {
  readonly #secrets: readonly string[];
  #keys: CryptoKey[] | undefined;
  /** The expiry of each ticket that this process has accepted, oldest first. */
  readonly #used = new Map<string, number>();

  constructor(secrets: readonly string[]) {
    this.#secrets = secrets;
  }

  /**
   * The ticket opens only together with `binding`, text that includes the password, so it is no bearer
   * token. `knownLength` bounds how much of the state the client knows anyway.
   */
  async seal(
    state: unknown,
    binding: string,
    expiry: number,
    knownLength = 0,
  ): Promise<{ ticket: string; isOversized: boolean }> {
    const iv = new Uint8Array(randomBytes(NONCE_BYTES));
    const json = utf8(JSON.stringify({ expiry, state }, markingDates(encodeBase64(iv))));
    const steps = Math.max(1, Math.ceil((json.length - knownLength) / PADDING_STEP));
    const padded = new Uint8Array(knownLength + steps * PADDING_STEP).fill(0x20);
    padded.set(json);
    const [key] = await this.#importKeys();
    const sealed = await crypto.subtle.encrypt(algorithmOf(iv, binding), key!, padded);
    return {
      ticket: encodeBase64(concatBytes(iv, new Uint8Array(sealed))),
      isOversized: steps > 1,
    };
  }

  /** Rejects with a 400 if the ticket is forged, has expired, or is single-use and was used here. */
  async open<State>(
    ticket: unknown,
    binding: string,
    { isSingleUse }: { isSingleUse: boolean },
  ): Promise<State> {
    const bytes = new Uint8Array((typeof ticket === 'string' && decodeBase64(ticket)) || []);
    const iv = bytes.subarray(0, NONCE_BYTES);
    for (const key of await this.#importKeys()) {
      const json = await crypto.subtle
        .decrypt(algorithmOf(iv, binding), key, bytes.subarray(NONCE_BYTES))
        .catch(() => undefined);
      if (!json) continue;
      const id = encodeBase64(iv);
      const { expiry, state }: Sealed<State> = JSON.parse(
        new TextDecoder().decode(json),
        revivingDates(id),
      );
      if (Date.now() > expiry) throw badRequest('MAKWA_BAD_ANSWER', EXPIRED_MESSAGE);
      if (isSingleUse) this.#spend(id, expiry);
      return state;
    }
    throw badRequest('MAKWA_BAD_ANSWER', 'the ticket is for another password, or is damaged');
  }

  #spend(id: string, expiry: number): void {
    const now = Date.now();
    if (this.#used.has(id)) throw badRequest('MAKWA_BAD_ANSWER', 'the ticket was already used');
    for (const [oldest, itsExpiry] of this.#used) {
      if (itsExpiry >= now && this.#used.size < MAX_REMEMBERED) break;
      this.#used.delete(oldest);
    }
    this.#used.set(id, expiry);
  }

  /** workerd forbids awaiting another request's promise, so only finished keys are kept. */
  async #importKeys(): Promise<CryptoKey[]> {
    this.#keys ??= await Promise.all(
      this.#secrets.map((secret) => {
        const bytes = new Uint8Array(sha256(utf8(`makwa ticket 1 ${secret}`)));
        return crypto.subtle.importKey('raw', bytes, 'AES-GCM', false, ['encrypt', 'decrypt']);
      }),
    );
    return this.#keys;
  }
}

function algorithmOf(iv: Uint8Array<ArrayBuffer>, binding: string): AesGcmParams {
  return { name: 'AES-GCM', iv, additionalData: new Uint8Array(utf8(binding)) };
}

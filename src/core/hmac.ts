// HMAC (RFC 2104) on @noble/hashes' hash functions. That library's own HMAC allocates two hash
// states for each key and each message, which costs Makwa's KDF more than the hashing does.
import type { CHash, Hash } from '@noble/hashes/utils.js';

type State = Hash<State>;

const INNER_PAD = 0x36;
const OUTER_PAD = 0x5c;

/** An HMAC that can take any number of keys and messages, one after another. */
export class Hmac {
  readonly #empty: State;
  /** The hash's states after the padded key. */
  readonly #inner: State;
  readonly #outer: State;
  readonly #scratch: State;
  readonly #block: Uint8Array;

  constructor(hash: CHash, key: Uint8Array) {
    this.#empty = hash.create();
    this.#inner = hash.create();
    this.#outer = hash.create();
    this.#scratch = hash.create();
    this.#block = new Uint8Array(hash.blockLen);
    this.setKey(key.length > hash.blockLen ? hash(key) : key);
  }

  /** Replaces the key with one that is no longer than the hash's block. */
  setKey(key: Uint8Array): void {
    this.#absorbKey(this.#inner, key, INNER_PAD);
    this.#absorbKey(this.#outer, key, OUTER_PAD);
  }

  /** Writes the MAC of the concatenated parts into `out`, which may be one of them. */
  digestInto(out: Uint8Array, ...parts: Uint8Array[]): void {
    const scratch = this.#inner._cloneInto(this.#scratch);
    for (const part of parts) scratch.update(part);
    scratch.digestInto(out);
    this.#outer._cloneInto(scratch).update(out).digestInto(out);
    scratch.destroy();
  }

  #absorbKey(state: State, key: Uint8Array, pad: number): void {
    const block = this.#block.fill(pad);
    for (let i = 0; i < key.length; i++) block[i]! ^= key[i]!;
    state.destroy();
    this.#empty._cloneInto(state).update(block);
    block.fill(0);
  }
}

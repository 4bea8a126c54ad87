// Guards against wrapping under the wrong key, such as a developer's. Nobody could sign in
// afterwards, and nothing in a legacy hash shows which key is right. The Makwa hashes beside it do.
import { MakwaError } from '../support/errors.js';
import type { Assessment } from './assessment.js';
import type { Target } from './target.js';

export class KeyCheck {
  /** Set once a hash under one of the target's keys has been seen. */
  isConfirmed = false;
  #otherKeyId: string | undefined;
  #hasHashToWrap = false;

  add({ outcome, workFactor, otherKeyId }: Assessment): void {
    this.isConfirmed ||= workFactor !== undefined;
    this.#hasHashToWrap ||= outcome === 'wrapped';
    this.#otherKeyId ??= otherKeyId;
  }

  /** Whether it is still unknown if the key is right for the hashes to wrap. */
  get isInDoubt(): boolean {
    return this.#hasHashToWrap && !this.isConfirmed;
  }

  /** The error to stop with, if any. `override` is how the caller's user skips this check. */
  refusal({ suites }: Target, override: string): MakwaError | undefined {
    if (!this.isInDoubt || this.#otherKeyId === undefined) return undefined;
    return new MakwaError(
      'WRONG_KEY',
      `none of the existing Makwa hashes is under this key (${suites[0]!.id}); the first is under ` +
        `the key ${this.#otherKeyId}. Is this a development key? The application could not verify ` +
        `hashes wrapped under it. If the key is right, use ${override}`,
    );
  }
}

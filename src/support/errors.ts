/** Every cause that a {@link MakwaError} can have. Codes are stable; messages may be reworded. */
export type MakwaErrorCode =
  // Arguments
  | 'INVALID_ARGUMENT'
  | 'SWAPPED_ARGUMENTS'
  | 'OUT_OF_RANGE'
  | 'INVALID_PASSWORD'
  | 'PASSWORD_TOO_LONG'
  | 'WORK_FACTOR_NOT_ENCODABLE'
  | 'WORK_FACTOR_TOO_HIGH'
  // Keys and stored data
  | 'INVALID_KEY'
  | 'WRONG_KEY'
  | 'MALFORMED_HASH'
  | 'MALFORMED_DATA'
  | 'PRIVATE_KEY_REQUIRED'
  | 'PRIVATE_KEY_REFUSED'
  | 'UNSUPPORTED_VARIANT'
  | 'UNESCROW_FAILED'
  | 'UNKNOWN_SCHEME'
  // Running the work
  | 'ENGINE_UNAVAILABLE'
  | 'QUEUE_FULL'
  | 'ABORTED'
  | 'TOO_SLOW'
  | 'WORKER_FAILED'
  | 'CLOSED'
  // Delegation
  | 'NO_DELEGATION_PARAMETERS'
  | 'HELPER_UNAVAILABLE'
  | 'HELPER_TIMEOUT'
  | 'HELPER_REFUSED'
  | 'BAD_ANSWER'
  // makwa upgrade-db
  | 'DATABASE_FAILED'
  // makwa/jca
  | 'NO_SUCH_ALGORITHM'
  | 'NO_SUCH_PROVIDER'
  | 'NOT_INITIALIZED'
  | 'INVALID_PARAMETERS'
  | 'SHORT_BUFFER'
  | 'CLONE_NOT_SUPPORTED';

const BRAND = /* @__PURE__ */ Symbol.for('makwa.error');

/**
 * The only error that this package throws. Test its `code`, which is stable. Its message names the
 * cause, and never holds a password, a token or a factor.
 *
 * @example
 * const isBusy = (error: unknown) => error instanceof MakwaError && error.code === 'QUEUE_FULL';
 */
export class MakwaError extends Error {
  override readonly name = 'MakwaError';
  /** The cause. docs/troubleshooting.md explains each code. */
  readonly code: MakwaErrorCode;

  constructor(code: MakwaErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }

  /** @internal */
  get [BRAND](): true {
    return true;
  }

  /**
   * Also accepts errors from another copy of this package, as when it is both imported and
   * required.
   * @internal
   */
  static override [Symbol.hasInstance](value: unknown): boolean {
    // biome-ignore lint/complexity/noThisInStatic: a subclass keeps the ordinary test
    if (this !== MakwaError) return Function.prototype[Symbol.hasInstance].call(this, value);
    return (value as MakwaError | undefined)?.[BRAND] === true;
  }
}

/** @internal */
export function hasCode(error: unknown, ...codes: MakwaErrorCode[]): error is MakwaError {
  return error instanceof MakwaError && codes.includes(error.code);
}

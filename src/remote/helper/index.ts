import type { Status } from '../../pool/executor.js';
import { createHelperService, type HelperOptions } from './service.js';

export type { HelperLogEntry, HelperOptions } from './service.js';

/** A helper's HTTP handler. `createHelper` returns one. */
export interface Helper {
  /**
   * Handles one request from a hasher's `delegate` option. Errors are replies in RFC 9457's format.
   * Aborting the request cancels its work.
   */
  fetch(request: Request): Promise<Response>;
  /** Resolves to the engine and kernel for the first key, and the number of threads. */
  status(): Promise<Status>;
  /**
   * Refuses new work and fails `/healthz`. Resolves when the work that was already accepted is
   * done.
   */
  close(): Promise<void>;
}

/**
 * Creates a helper: the server's half of delegation, which squares for hashers that have the option
 * `delegate`. It holds no secret, and learns no password.
 *
 * @throws `PRIVATE_KEY_REFUSED` for a private key, or `INVALID_ARGUMENT`.
 *
 * @example
 * // An empty token throws, so a missing variable cannot leave the helper open.
 * const helper = createHelper({ keys: [process.env.MAKWA_KEY], token: process.env.MAKWA_TOKEN ?? '' });
 * export default { fetch: helper.fetch };
 */
export function createHelper(options: HelperOptions): Helper {
  const service = createHelperService(options);
  return Object.freeze<Helper>({
    async fetch(request) {
      let reader: ReadableStreamDefaultReader<Uint8Array> | undefined;
      const { body, ...init } = await service.answer({
        method: request.method,
        path: new URL(request.url).pathname,
        header: (name) => request.headers.get(name) ?? undefined,
        read() {
          reader ??= request.body?.getReader();
          return reader?.read();
        },
        signal: () => request.signal,
      });
      reader?.cancel().catch(() => {});
      return new Response(body as BodyInit | undefined, init);
    },
    status: service.status,
    close: service.close,
  });
}

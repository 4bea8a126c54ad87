import type { Status } from '../../pool/executor.js';
import { createHelperService, type HelperOptions } from './service.js';

export type { HelperLogEntry, HelperOptions } from './service.js';

export interface Helper {
  /** Every refusal is a problem document. The request's signal frees its work. */
  fetch(request: Request): Promise<Response>;
  /** The engine and kernel for the first key, and whether work runs on threads. */
  status(): Promise<Status>;
  /** Fails `/healthz` and refuses new work from now on; resolves when the accepted work is done. */
  close(): Promise<void>;
}

/**
 * The machine that squares for others, as a standard fetch handler. It keeps no secret.
 *
 * @example
 * const helper = createHelper({ keys: [publicKey], token });
 * Deno.serve(helper.fetch);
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

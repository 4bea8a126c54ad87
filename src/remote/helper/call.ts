// A minimal view of an HTTP request and reply. We build standard Request and Response objects only
// for `helper.fetch`, because on Node a flood of them would swell the heap.
import type { ReadChunk } from '../../formats/http.js';

export interface Call {
  readonly method: string;
  readonly path: string;
  header(name: string): string | undefined;
  readonly read: ReadChunk;
  /**
   * Returns a signal that aborts when the client disconnects. It is created only when there is work
   * to cancel.
   */
  signal(): AbortSignal;
}

export interface Reply {
  readonly status: number;
  readonly headers: Readonly<Record<string, string>>;
  readonly body?: Uint8Array | string;
}

export function success(type: string, body: Uint8Array | string): Reply {
  return { status: 200, headers: { 'content-type': type }, body };
}

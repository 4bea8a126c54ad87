// HTTP as the service sees it. Standard Request and Response objects are built only for callers of
// `fetch`: on Node they outlive young collections, and a flood of refused ones would swell the
// heap.
import type { ReadChunk } from '../../formats/http.js';

export interface Call {
  readonly method: string;
  readonly path: string;
  header(name: string): string | undefined;
  readonly read: ReadChunk;
  /** Aborts when the client hangs up. Asked for only once there is work to free. */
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

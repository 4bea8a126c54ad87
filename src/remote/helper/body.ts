import { readBody } from '../../formats/http.js';
import { unlessAborted } from '../../support/abort.js';
import type { Call, Reply } from './call.js';
import { problem } from './problem.js';

/** Reads the request's body. Returns an error reply if it is too long, too slow or cut off. */
export async function receive(
  call: Call,
  limit: number,
  timeoutMs: number,
): Promise<Uint8Array | Reply> {
  const tooLong = (): Reply => problem(413, `the body is longer than ${limit} bytes`);
  if (Number(call.header('content-length')) > limit) return tooLong();
  const deadline = new AbortController();
  const timer = setTimeout(() => deadline.abort(), timeoutMs);
  try {
    return (await unlessAborted(readBody(call.read, limit), deadline.signal)) ?? tooLong();
  } catch {
    if (deadline.signal.aborted) return problem(408, `the body took longer than ${timeoutMs} ms`);
    return problem(400, 'the body was cut');
  } finally {
    clearTimeout(timer);
  }
}

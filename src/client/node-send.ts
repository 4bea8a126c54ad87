// A `Send` on node:http. For a table, fetch() would cost more than the masks and the proof.
import * as http from 'node:http';
import * as https from 'node:https';
import { onAbort } from '../support/abort.js';
import { addressOf, failure, overlong, type Send } from './transport.js';

export function sendByNode(
  url: string,
  token: string | undefined,
  limit: number,
): Send & { close(): void } {
  const { urlOf, headers } = addressOf(url, token);
  const protocol = urlOf('/v1/prove').startsWith('https:') ? https : http;
  const agent = new protocol.Agent({ keepAlive: true });

  const send: Send = (body, { path, signal }) =>
    new Promise((resolve, reject) => {
      const request = protocol.request(
        urlOf(path),
        { method: 'POST', headers, agent },
        (response) => {
          const get = (name: string): string | null => (response.headers[name] as string) ?? null;
          if (response.statusCode !== 200) reject(failure(response.statusCode!, { get }));
          let reply = Buffer.alloc(0);
          response.on('data', (chunk: Buffer) => {
            reply = Buffer.concat([reply, chunk]);
            if (reply.length > limit) request.destroy(overlong(limit));
          });
          response.on('end', () => resolve(reply)).on('error', reject);
        },
      );
      const forget = onAbort(signal, () => request.destroy());
      request.on('error', reject).on('close', forget).end(body);
    });
  return Object.assign(send, { close: () => agent.destroy() });
}

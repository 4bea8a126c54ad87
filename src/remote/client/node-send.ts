// A `Send` on node:http, for proven answers only. During an upgrade, fetch() would cost more CPU
// than the arithmetic.
import * as http from 'node:http';
import * as https from 'node:https';
import { urlToHttpOptions } from 'node:url';
import { onAbort } from '../../support/abort.js';
import { addressOf, failure, overlong, type Send } from './transport.js';

export function sendByNode(
  url: string,
  token: string | undefined,
  limit: number,
): Send & { close(): void } {
  const { urlOf, headers } = addressOf(url, token);
  const target = urlToHttpOptions(new URL(urlOf('/v1/prove')));
  const protocol = target.protocol === 'https:' ? https : http;
  const agent = new protocol.Agent({ keepAlive: true });

  const send: Send = (body, { signal }) =>
    new Promise((resolve, reject) => {
      const request = protocol.request(
        { ...target, method: 'POST', headers, agent },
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

// Serves the helper on node:http.
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { Call } from './call.js';
import type { HelperService } from './service.js';

const MAX_CONNECTIONS = 10_000;
/** An unread body up to this size is drained, so that a refused client keeps its connection. */
const MAX_DRAINED_BYTES = 16_384;
const TIME_LIMITS = {
  headersTimeout: 5000,
  requestTimeout: 10_000,
  connectionsCheckingInterval: 1000,
  keepAliveTimeout: 65_000, // This is longer than a proxy's time-out, so that a proxy never reuses a socket that we are closing.
};

async function respond(
  service: HelperService,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  let chunks: AsyncIterator<Buffer> | undefined;
  const call: Call = {
    method: request.method!,
    // A proxy may send a whole URL.
    path: request.url!.replace(/^https?:\/\/[^/]*|\?.*/g, ''),
    header: (name) => request.headers[name] as string | undefined,
    read() {
      chunks ??= request[Symbol.asyncIterator]();
      return chunks.next();
    },
    signal() {
      const hangUp = new AbortController();
      if (response.destroyed) hangUp.abort();
      response.once('close', () => response.writableFinished || hangUp.abort());
      return hangUp.signal;
    },
  };

  const { status, headers, body } = await service.answer(call);
  const isSmall =
    !call.header('transfer-encoding') &&
    Number(call.header('content-length') ?? 0) <= MAX_DRAINED_BYTES;
  if (!request.complete && (chunks || !isSmall)) response.setHeader('connection', 'close');
  for (const [name, value] of Object.entries(headers)) response.setHeader(name, value);
  response.statusCode = status;
  response.end(body);
}

export function createNodeServer(service: HelperService): Server {
  const server = createServer(TIME_LIMITS, (request, response) =>
    respond(service, request, response),
  );
  server.maxConnections = MAX_CONNECTIONS;
  return server;
}

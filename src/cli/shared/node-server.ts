// Serves a fetch handler on node:http.
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';

type Handler = (request: Request) => Promise<Response>;

const MAX_CONNECTIONS = 10_000;
/** An unread body up to this size is drained, so that a refused client keeps its connection. */
const MAX_DRAINED_BYTES = 16_384;

/** Cancelling it leaves the socket open, unlike Readable.toWeb(), so that a refusal can be sent. */
function bodyOf(incoming: IncomingMessage): ReadableStream<Uint8Array> {
  let chunks: AsyncIterator<Buffer> | undefined;
  async function pull(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
    chunks ??= incoming.iterator({ destroyOnReturn: false });
    const next = await chunks.next();
    if (next.done) controller.close();
    else controller.enqueue(next.value);
  }
  return new ReadableStream({ pull }, { highWaterMark: 0 });
}

async function answer(
  handler: Handler,
  incoming: IncomingMessage,
  outgoing: ServerResponse,
): Promise<void> {
  const hangUp = new AbortController();
  outgoing.once('close', () => outgoing.writableFinished || hangUp.abort());
  const request = new Request(new URL(incoming.url!, 'http://helper'), {
    method: incoming.method!,
    headers: incoming.headers as Record<string, string>,
    body: incoming.method === 'POST' ? bodyOf(incoming) : null,
    signal: hangUp.signal,
    duplex: 'half',
  } as RequestInit);

  const response = await handler(request);
  const body = Buffer.from(await response.arrayBuffer());
  // Using the request here also keeps it, and the link from hangUp to its signal, from collection.
  const canDrain =
    !request.bodyUsed && Number(incoming.headers['content-length']) <= MAX_DRAINED_BYTES;
  if (!incoming.complete && !canDrain) outgoing.setHeader('connection', 'close');
  for (const [name, value] of response.headers) outgoing.setHeader(name, value);
  outgoing.statusCode = response.status;
  outgoing.end(body);
}

export function createNodeServer(handler: Handler): Server {
  const limits = {
    headersTimeout: 5000,
    requestTimeout: 10_000,
    connectionsCheckingInterval: 1000,
    keepAliveTimeout: 65_000, // Longer than a proxy's, which would otherwise reuse a closing socket.
  };
  const server = createServer(limits, (incoming, outgoing) => {
    // Only a method or a target that Request cannot hold gets here; the handler never rejects.
    answer(handler, incoming, outgoing).catch(() => {
      outgoing.writeHead(400, { 'content-type': 'application/problem+json', connection: 'close' });
      outgoing.end(JSON.stringify({ type: 'about:blank', title: 'Bad Request', status: 400 }));
    });
  });
  server.maxConnections = MAX_CONNECTIONS;
  return server;
}

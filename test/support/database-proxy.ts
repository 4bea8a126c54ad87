import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

export interface DatabaseProxy {
  url: string;
  /** How often a client has spoken after the server. */
  roundTrips(): number;
  /** Sends new connections to another server, as a failover does. Open ones stay where they are. */
  moveTo(url: string): void;
  close(): void;
}

/** A TCP proxy on loopback in front of the server at `url`. It adds `roundTripMs` to each reply. */
export async function startProxy(url: string, roundTripMs: number): Promise<DatabaseProxy> {
  let target = new URL(url);
  let roundTrips = 0;
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (client) => {
    const database = connect({ host: target.hostname, port: Number(target.port), noDelay: true });
    let isClientsTurn = true;
    client.on('data', (bytes) => {
      if (isClientsTurn) roundTrips++;
      isClientsTurn = false;
      database.write(bytes);
    });
    database.on('data', (bytes) => {
      setTimeout(() => {
        isClientsTurn = true;
        client.write(bytes);
      }, roundTripMs);
    });
    client.on('close', () => database.destroy());
    database.on('close', () => setTimeout(() => client.destroy(), roundTripMs));
    for (const socket of [client, database]) sockets.add(socket.on('error', () => {}));
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return {
    url: url.replace(`:${target.port}`, `:${(server.address() as AddressInfo).port}`),
    roundTrips: () => roundTrips,
    moveTo(other) {
      target = new URL(other);
    },
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}

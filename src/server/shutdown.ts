import type { Server } from 'node:http';
import { type Socket, Server as TcpServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Server as TlsServer } from 'node:tls';
import type { OpenStreams } from '../proxy/open-streams.js';

/** How long a connection that has sent nothing, such as one that a browser opened in advance, is waited for. */
const SILENT_MS = 1000;

const connections = new WeakMap<Server, Set<Socket>>();

/** Call it before the server listens. */
export function trackConnections(server: Server): void {
  const open = new Set<Socket>();
  connections.set(server, open);
  server.on(server instanceof TlsServer ? 'secureConnection' : 'connection', (socket: Socket) => {
    open.add(socket);
    socket.on('close', () => open.delete(socket));
  });
}

/** Stops accepting connections, and waits until the requests under way have been answered, or `timeoutMs` is up. */
export async function drain(servers: readonly Server[], streams: OpenStreams, timeoutMs: number): Promise<void> {
  let open = servers.length;
  // Node.js takes a connection for idle once its reply has ended, though the last bytes may still be waiting for a
  // slow client. An HTTP server's own `close` would cut those off.
  for (const server of servers) TcpServer.prototype.close.call(server, () => open--);
  for (const began = Date.now(); open > 0 && Date.now() < began + timeoutMs; await sleep(50)) {
    streams.closeTunnels();
    for (const server of servers) {
      const sockets = [...(connections.get(server) ?? [])];
      if (sockets.every(({ writableLength }) => writableLength === 0)) server.closeIdleConnections();
      if (Date.now() > began + SILENT_MS) for (const socket of sockets) if (socket.bytesRead === 0) socket.destroy();
    }
  }
  streams.closeTunnels();
  for (const server of servers) server.closeAllConnections();
}

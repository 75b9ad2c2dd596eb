import { Server as TcpServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { abortConnection } from '../http/abort.js';
import type { OpenStreams } from '../proxy/open-streams.js';
import type { Listener } from './listeners.js';

/** How long a connection that has sent nothing, such as one that a browser opened in advance, is waited for. */
const SILENT_MS = 1000;

/** Stops accepting connections, and waits until the requests under way have been answered, or `timeoutMs` is up. */
export async function drain(listeners: readonly Listener[], streams: OpenStreams, timeoutMs: number): Promise<void> {
  let open = listeners.length;
  // Node.js takes a connection for idle once its reply has ended, though the last bytes may still be waiting for a
  // slow client. An HTTP server's own `close` would cut those off.
  for (const { server } of listeners) TcpServer.prototype.close.call(server, () => open--);
  for (const began = Date.now(); open > 0 && Date.now() < began + timeoutMs; await sleep(50)) {
    streams.closeTunnels();
    for (const { server, connections } of listeners) {
      const sockets = [...connections.open];
      if (sockets.every(({ writableLength }) => writableLength === 0)) server.closeIdleConnections();
      if (Date.now() > began + SILENT_MS) for (const socket of sockets) if (socket.bytesRead === 0) socket.destroy();
    }
  }
  for (const { connections } of listeners) for (const socket of connections.open) abortConnection(socket);
}

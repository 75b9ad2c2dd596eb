import type { Server } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import type { OpenStreams } from '../proxy/open-streams.js';

/** Stops accepting connections, and waits until the requests under way have been answered, or `timeoutMs` is up. */
export async function drain(servers: readonly Server[], streams: OpenStreams, timeoutMs: number): Promise<void> {
  let open = servers.length;
  for (const server of servers) server.close(() => open--);
  for (const deadline = Date.now() + timeoutMs; open > 0 && Date.now() < deadline; await sleep(50)) {
    streams.closeTunnels();
    for (const server of servers) server.closeIdleConnections();
  }
  streams.closeTunnels();
  for (const server of servers) server.closeAllConnections();
}

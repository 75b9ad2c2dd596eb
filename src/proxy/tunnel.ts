import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { watchForLargeTransfers } from './large-transfers.js';

/** How long one side may take to finish after the other has gone. */
const LINGER_MS = 1000;

/** Joins a client to an upstream that has answered 101. Until now, none of the client's further bytes were read. */
export function tunnel(client: Socket, upstream: Duplex, headers: readonly [string, string][]): void {
  upstream.on('error', () => upstream.destroy());
  if (client.destroyed) {
    upstream.destroy();
    return;
  }
  const lines = headers.map(([name, value]) => `${name}: ${value}\r\n`).join('');
  client.write(`HTTP/1.1 101 Switching Protocols\r\n${lines}\r\n`, 'latin1');
  client.setKeepAlive(true, 60_000);
  upstream.allowHalfOpen = true;
  for (const [from, to] of [
    [client, upstream],
    [upstream, client],
  ] as const) {
    from.on('data', watchForLargeTransfers).pipe(to);
    from.on('close', () => {
      if (to.destroyed) return;
      to.end(() => to.destroy());
      setTimeout(() => to.writableLength === 0 && to.destroy(), LINGER_MS).unref();
      setTimeout(() => to.destroy(), LINGER_MS * 30).unref();
    });
  }
}

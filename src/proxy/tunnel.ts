import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { watchForLargeTransfers } from './large-transfers.js';
import { pairsOf, responseHeaders } from './response-headers.js';
import { headerOf } from './transport/framing.js';

/** How long one side may take to finish after the other has gone. */
const LINGER_MS = 1000;

/** Joins a client to an upstream that has answered 101. Until now, none of the client's further bytes were read. */
export function tunnel(client: Socket, upstream: Duplex, headers: readonly string[]): void {
  if (client.destroyed) {
    upstream.destroy();
    return;
  }
  const protocol = headerOf(headers, 'upgrade') ?? '';
  const { lines } = responseHeaders(101, headers, ['Connection', 'Upgrade', 'Upgrade', protocol]);
  const fields = pairsOf(lines).map(([name, value]) => `${name}: ${value}\r\n`);
  client.write(`HTTP/1.1 101 Switching Protocols\r\n${fields.join('')}\r\n`, 'latin1');
  client.setKeepAlive(true, 60_000);
  client.on('data', watchForLargeTransfers);
  for (const [from, to] of [
    [client, upstream],
    [upstream, client],
  ] as const) {
    from.pipe(to);
    from.on('close', () => {
      if (to.destroyed) return;
      to.end(() => to.destroy());
      setTimeout(() => to.writableLength === 0 && to.destroy(), LINGER_MS).unref();
      setTimeout(() => to.destroy(), LINGER_MS * 30).unref();
    });
  }
}

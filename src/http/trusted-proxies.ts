import { BlockList, isIP, type Socket } from 'node:net';

export function peerAddress(socket: Socket): string {
  const address = socket.remoteAddress ?? '';
  return address.startsWith('::ffff:') ? address.slice(7) : address;
}

/** The peers whose `X-Forwarded-*` headers are believed. */
export class TrustedProxies {
  private readonly ranges = new BlockList();
  private readonly peers = new WeakMap<Socket, boolean>();
  private readonly none: boolean;

  /** @param ranges Addresses, or ranges such as `10.0.0.0/8`. Throws if one is neither. */
  constructor(ranges: readonly string[]) {
    this.none = ranges.length === 0;
    for (const range of ranges) {
      const [, address = '', bits] = /^([^/]*)(?:\/(\d{1,3}))?$/.exec(range) ?? [];
      const width = { 4: 32, 6: 128 }[isIP(address)];
      if (!width || Number(bits ?? 0) > width) throw new Error('expected an address, or a range such as 10.0.0.0/8');
      this.ranges.addSubnet(address, Number(bits ?? width), width === 32 ? 'ipv4' : 'ipv6');
    }
  }

  includePeer(socket: Socket): boolean {
    if (this.none) return false;
    let trusted = this.peers.get(socket);
    if (trusted === undefined) {
      trusted = this.include(peerAddress(socket));
      this.peers.set(socket, trusted);
    }
    return trusted;
  }

  /** The last hop that is not a trusted proxy. What stands before it in the list is the client's own claim. */
  clientOf(socket: Socket, forwardedFor: string | string[] | undefined): string {
    const hops = typeof forwardedFor === 'string' ? forwardedFor.split(',') : [];
    let client = peerAddress(socket);
    for (let at = hops.length - 1; at >= 0; at--) {
      const hop = (hops[at] ?? '').trim().replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, '$1$2');
      if (!isIP(hop)) break;
      client = hop;
      if (at > 0 && !this.include(hop)) break;
    }
    return client;
  }

  private include(address: string): boolean {
    return isIP(address) !== 0 && this.ranges.check(address, address.includes(':') ? 'ipv6' : 'ipv4');
  }
}

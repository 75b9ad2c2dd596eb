import { readFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import type { Logger } from 'pino';
import type { Config } from '../config/schema.js';
import { networkOf } from '../http/hosts.js';
import { peerAddress, TrustedProxies } from '../http/trusted-proxies.js';

const DEFAULT_TOTAL = 50_000;
const DEFAULT_PER_ADDRESS = 10_000;
/** The other open files are for upstreams, the store and reloads. */
const SHARE_OF_OPEN_FILES = 0.75;
/** A flood of connections must not become a flood of log lines. */
const LOG_INTERVAL_MS = 10_000;

export type LimitsConfig = Pick<Config, 'limits' | 'trustedProxies'>;

/** Counts the open connections of some listeners, in all and by address, and refuses those past a limit. */
export class ConnectionLimits {
  /** How long a client may take none of a reply, in milliseconds. */
  sendTimeout = 0;
  private maxTotal = 0;
  private maxPerAddress = 0;
  private proxies = new TrustedProxies([]);
  private readonly defaultTotal = Math.min(DEFAULT_TOTAL, Math.floor(openFileLimit() * SHARE_OF_OPEN_FILES));
  private total = 0;
  private readonly byAddress = new Map<string, number>();
  /** The refusals since the last log line, with the address and the reason of the latest. */
  private unlogged: { address: string; reason: string; count: number } | undefined;
  private logTimer: NodeJS.Timeout | undefined;

  constructor(
    config: LimitsConfig,
    readonly log: Logger,
  ) {
    this.configure(config);
  }

  /** Connections that are open already stay open. */
  configure({ limits, trustedProxies }: LimitsConfig): void {
    this.maxTotal = limits.connections ?? this.defaultTotal;
    this.maxPerAddress = limits.connectionsPerAddress ?? Math.min(DEFAULT_PER_ADDRESS, Math.ceil(this.maxTotal / 2));
    this.sendTimeout = limits.sendTimeout;
    this.proxies = new TrustedProxies(trustedProxies);
  }

  /** Returns whether a new connection may stay. If it may, it counts until it closes. */
  accept(socket: Socket): boolean {
    const address = networkOf(peerAddress(socket));
    const fromAddress = this.byAddress.get(address) ?? 0;
    if (this.total >= this.maxTotal) {
      this.logRefusal(socket, `${this.total} connections are open; raise limits.connections if that is usual`);
      return false;
    }
    if (fromAddress >= this.maxPerAddress && !this.proxies.includePeer(socket)) {
      const advice = 'list it in trustedProxies if it is a proxy, or raise limits.connectionsPerAddress';
      this.logRefusal(socket, `${fromAddress} connections are open from this address; ${advice}`);
      return false;
    }
    this.count(address, 1);
    socket.on('close', () => this.count(address, -1));
    return true;
  }

  private count(address: string, change: 1 | -1): void {
    this.total += change;
    const fromAddress = (this.byAddress.get(address) ?? 0) + change;
    if (fromAddress > 0) this.byAddress.set(address, fromAddress);
    else this.byAddress.delete(address);
  }

  private logRefusal(socket: Socket, reason: string): void {
    const count = (this.unlogged?.count ?? 0) + 1;
    this.unlogged = { address: peerAddress(socket), reason, count };
    if (!this.logTimer) this.flushLog();
  }

  private flushLog(): void {
    this.logTimer = undefined;
    if (!this.unlogged) return;
    this.log.warn(this.unlogged, 'refused connections');
    this.unlogged = undefined;
    this.logTimer = setTimeout(() => this.flushLog(), LOG_INTERVAL_MS).unref();
  }
}

/** The process's limit on open files. Only Linux tells it. */
function openFileLimit(): number {
  try {
    const limits = readFileSync('/proc/self/limits', 'utf8');
    return Number(/^Max open files\s+(\d+)/m.exec(limits)?.[1] ?? Infinity);
  } catch {
    return Infinity;
  }
}

import type { Server, Socket } from 'node:net';
import { Server as TlsServer } from 'node:tls';
import { resetConnection, setTcpSocket } from '../http/abort.js';
import { peerAddress } from '../http/trusted-proxies.js';
import type { ConnectionLimits } from './connection-limits.js';

const STALL_CHECK_MS = 1000;
/** Node.js tells only when a whole write has left, so a larger one gets the timeout once for each part of this size. */
const BYTES_PER_TIMEOUT = 2 ** 20;

const BUSY_TEXT = 'Postern has too many open connections. Close some of yours, or try again in a moment.\n';
const BUSY_REPLY = [
  'HTTP/1.1 503 Service Unavailable',
  'Connection: close',
  'Retry-After: 5',
  'Content-Type: text/plain; charset=utf-8',
  `Content-Length: ${BUSY_TEXT.length}`,
  '',
  BUSY_TEXT,
].join('\r\n');

/** How far a client had read when it was last seen to make progress. */
interface Progress {
  readonly bytesSent: number;
  readonly at: number;
}

/** The client connections of one listener. It refuses those past the limits, and drops clients that stop reading. */
export class Connections {
  /** Over TLS, those that have finished their handshake. */
  readonly open = new Set<Socket>();
  /** The TCP sockets of a TLS listener, by their addresses. A TLS socket does not say which one is under it. */
  private readonly tcpSockets = new Map<string, Socket>();
  private readonly waiting = new WeakMap<Socket, Progress>();

  /** Create it before the server listens. */
  constructor(
    server: Server,
    private readonly limits: ConnectionLimits,
  ) {
    if (server instanceof TlsServer) {
      server.on('connection', (socket: Socket) => this.onHandshakeStart(socket));
      server.on('secureConnection', (socket: Socket) => this.onHandshakeEnd(socket));
    } else {
      server.on('connection', (socket: Socket) => this.onPlainConnection(socket));
    }
    setInterval(() => this.dropStalled(), STALL_CHECK_MS).unref();
  }

  private onPlainConnection(socket: Socket): void {
    if (this.limits.accept(socket)) {
      this.track(socket);
      return;
    }
    socket.write(BUSY_REPLY);
    socket.destroy();
  }

  /** A refusal gets no reply here, since the handshake for it would cost more than serving a request. */
  private onHandshakeStart(socket: Socket): void {
    if (!this.limits.accept(socket)) {
      socket.destroy();
      return;
    }
    const key = addressesOf(socket);
    this.tcpSockets.set(key, socket);
    socket.on('close', () => {
      if (this.tcpSockets.get(key) === socket) this.tcpSockets.delete(key);
    });
  }

  private onHandshakeEnd(socket: Socket): void {
    const tcpSocket = this.tcpSockets.get(addressesOf(socket));
    if (tcpSocket) setTcpSocket(socket, tcpSocket);
    this.track(socket);
  }

  private track(socket: Socket): void {
    this.open.add(socket);
    socket.on('close', () => this.open.delete(socket));
  }

  private dropStalled(): void {
    const now = performance.now();
    for (const socket of this.open) {
      if (socket.writableLength === 0 || !this.hasStalled(socket, now)) continue;
      const reason = 'it took none of its reply within limits.sendTimeout';
      this.limits.log.warn({ address: peerAddress(socket), reason }, 'dropped a client that stopped reading');
      resetConnection(socket);
    }
  }

  private hasStalled(socket: Socket, now: number): boolean {
    const bytesSent = socket.bytesWritten - socket.writableLength;
    const last = this.waiting.get(socket);
    if (last?.bytesSent !== bytesSent) {
      this.waiting.set(socket, { bytesSent, at: now });
      return false;
    }
    const parts = Math.ceil(socket.writableLength / BYTES_PER_TIMEOUT);
    return now - last.at >= parts * this.limits.sendTimeout;
  }
}

function addressesOf(socket: Socket): string {
  return `${socket.remoteAddress} ${socket.remotePort} ${socket.localAddress}`;
}

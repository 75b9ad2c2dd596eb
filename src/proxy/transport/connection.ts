import type { Duplex, Readable } from 'node:stream';
import type { ReplyHead, UpstreamRequest } from './messages.js';
import type { UpstreamSocket } from './upstream-socket.js';

/** One connection to an upstream, which carries one request at a time. It connects when it is first used. */
export interface Connection {
  /** Whether it is still open, and all that was written to it has been sent. */
  readonly reusable: boolean;
  /** @param body What to send as the body, in place of `request.body`. */
  send(request: UpstreamRequest, body: Buffer | Readable | undefined, listener: ConnectionListener): void;
  close(): void;
}

/** What a connection reports about the request that it carries. No method throws. */
export interface ConnectionListener {
  /** The request is about to be written to this socket. */
  onSocket(socket: UpstreamSocket): void;
  /** An interim or a final reply has begun. */
  onHead(head: ReplyHead): void;
  onData(chunk: Buffer): void;
  onEnd(trailers: readonly string[]): void;
  onUpgrade(head: ReplyHead, socket: Duplex): void;
  onError(error: Error): void;
}

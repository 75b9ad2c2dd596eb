import type { Duplex } from 'node:stream';
import type { Connection, ConnectionListener } from './connection.js';
import { framingOf, headerOf } from './framing.js';
import type { ReplyHandler, ReplyHead, UpstreamRequest } from './messages.js';
import { allowsReuse, mayRepeat, type Reuse } from './reuse.js';
import { Upload } from './upload.js';
import type { UpstreamSocket } from './upstream-socket.js';

/**
 * The upstream counts a connection's idle time from when it wrote the last byte, which a slow client makes Postern read
 * late. After a longer delay than this, the upstream might close the connection before Postern does.
 */
const MAX_DELAY_FOR_REUSE_MS = 250;

/** Where an exchange gets its connections, and returns them. */
export interface ConnectionSource {
  readonly reuse: Reuse;
  /** An idle connection, or else a new one. */
  acquire(lateBody: boolean): Connection;
  open(): Connection;
  release(connection: Connection): void;
}

/**
 * One request to an upstream, and its reply. It picks the connection, repeats a safe request once if that connection is
 * lost, checks the reply's framing, and decides whether the connection may be used again.
 *
 * Once it is over, its methods do nothing, since the connection may carry someone else's request by then.
 */
export class Exchange implements ConnectionListener {
  private connection: Connection | undefined;
  private socket: UpstreamSocket | undefined;
  private readonly upload: Upload | undefined;
  private state: 'sending' | 'repeating' | 'receiving' | 'over' = 'sending';
  private firstPausedAt: number | undefined;

  constructor(
    private readonly request: UpstreamRequest,
    private readonly handler: ReplyHandler,
    private readonly source: ConnectionSource,
  ) {
    const { body } = request;
    if (body === undefined || Buffer.isBuffer(body)) this.sendOn(source.acquire(false));
    else this.upload = new Upload(body, (late) => this.sendOn(source.acquire(late)));
  }

  /** Stops reading the reply. Chunks that have been read already may still come. */
  pause(): void {
    this.firstPausedAt ??= performance.now();
    this.socket?.holdUpstream(true);
  }

  resume(): void {
    this.socket?.holdUpstream(false);
  }

  /** Closes the connection. The handler hears nothing more. */
  cancel(): void {
    this.finish()?.close();
  }

  onSocket(socket: UpstreamSocket): void {
    this.socket = socket;
    socket.expectReply();
  }

  onHead(head: ReplyHead): void {
    if (this.state === 'over') return;
    try {
      if (head.status === 101) throw new Error('the upstream answered 101 unasked, or without its Upgrade headers');
      if (head.status < 100) throw new Error(`the reply has the status ${head.status}`);
      // Interim replies go no further. nginx and Python's client take a 103 for the final reply, and then the real one
      // for the reply to their next request, which may be another user's.
      if (head.status >= 200) this.beginReply(head);
    } catch (error) {
      this.fail(error as Error);
    }
  }

  onData(chunk: Buffer): void {
    if (this.state === 'over') return;
    try {
      this.handler.onData(chunk);
    } catch (error) {
      this.fail(error as Error);
    }
  }

  onEnd(trailers: readonly string[]): void {
    const delay = this.firstPausedAt === undefined ? 0 : performance.now() - this.firstPausedAt;
    const isFresh = delay <= MAX_DELAY_FOR_REUSE_MS || this.source.reuse === 'private';
    this.endReply(trailers, isFresh && allowsReuse(this.request, this.source.reuse));
  }

  onUpgrade(head: ReplyHead, socket: Duplex): void {
    const protocol = headerOf(head.headers, 'upgrade')?.trim().toLowerCase();
    // RFC 9110 section 7.8. Another protocol, such as h2c, could carry further requests past the pipeline.
    if (protocol !== this.request.upgrade?.toLowerCase()) {
      socket.destroy();
      this.fail(new Error('the upstream switched to a protocol that was not asked for'));
      return;
    }
    this.finish();
    this.handler.onUpgrade(head, socket);
  }

  onError(error: NodeJS.ErrnoException): void {
    const lost = this.socket ? this.socket.lost : error.code === 'ECONNRESET';
    if (!lost || this.state !== 'sending' || !mayRepeat(this.request)) {
      this.fail(error);
      return;
    }
    // The upstream may have closed a kept-alive connection just as it was used again. The other idle ones are as old.
    this.state = 'repeating';
    this.connection?.close();
    this.socket = undefined;
    this.sendOn(this.source.open());
  }

  private sendOn(connection: Connection): void {
    const { request, upload } = this;
    this.connection = connection;
    connection.send(request, Buffer.isBuffer(request.body) ? request.body : upload?.stream, this);
  }

  private beginReply(head: ReplyHead): void {
    const framing = framingOf(head, this.request);
    // An app that refuses an upload unread resets the connection as it closes. Any other reset may have cut the body.
    const refusesUpload = head.status >= 400 && head.status < 500 && this.request.body !== undefined;
    if (framing === 'until close') this.socket?.readUntilClose(refusesUpload);
    this.state = 'receiving';
    this.handler.onHead(head);
    // If the app sent the body that it announced, that would pass for the next reply.
    if (framing === 'announced only') this.endReply([], false);
  }

  private endReply(trailers: readonly string[], reusable: boolean): void {
    if (this.state === 'over') return;
    this.resume();
    const connection = this.finish() as Connection;
    if (reusable) this.source.release(connection);
    else connection.close();
    try {
      this.handler.onEnd(trailers);
    } catch (error) {
      this.handler.onError(error as Error);
    }
  }

  private fail(error: Error): void {
    if (this.state === 'over') return;
    this.cancel();
    this.handler.onError(error);
  }

  /** Returns the connection, which the caller must close, release or hand over. */
  private finish(): Connection | undefined {
    const { connection } = this;
    this.state = 'over';
    this.connection = undefined;
    this.socket = undefined;
    this.upload?.stop();
    return connection;
  }
}

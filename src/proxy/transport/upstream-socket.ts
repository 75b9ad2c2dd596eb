import type { OnReadOpts, Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { watchForLargeTransfers } from '../large-transfers.js';
import { ContinueFilter } from './continue-filter.js';
import { TcpSocket } from './tcp-socket.js';

type Callback = (error?: Error | null) => void;

/** undici's documented code for a lost socket. It sends a request that was not yet written on a new one. */
class SocketError extends Error {
  readonly code = 'UND_ERR_SOCKET';
}

/** Every socket reads into this buffer, and copies what it got before anything else runs. */
const readBuffer = Buffer.allocUnsafeSlow(64 * 1024);

/**
 * A connection to an upstream, as the HTTP client sees it. Standing between the client and the real socket, it does
 * three things that the client cannot:
 *
 * - It lets an unasked "100 Continue" through.
 * - It tells a reset from a close, so that a reply with no length does not look complete when it was cut.
 * - It holds up the upstream for a slow reader, without pausing the client's parser in the middle of a reply.
 */
export class UpstreamSocket extends Duplex {
  readonly socket: Socket;
  /** The upstream has closed or reset the connection. */
  lost = false;
  private readonly continueFilter = new ContinueFilter();
  /** Reading stops while this holds any reason. */
  private readonly pauses = new Set<'slow reader' | 'full buffer' | 'next poll'>();
  private readsUntilClose = false;
  private resetEndsReply = false;

  constructor(open: (onread: OnReadOpts) => Socket) {
    super({ decodeStrings: false, readableHighWaterMark: 2 * readBuffer.length });
    this.socket = open({ buffer: readBuffer, callback: (length) => this.onRead(length) });
    this.socket.on('end', () => this.onEnd());
    this.socket.on('error', (error) => this.onError(error));
    // An error may come before the HTTP client listens, or after it has stopped. It must not end the process.
    this.on('error', () => undefined);
  }

  /** Call it just before a request is written. */
  expectReply(): void {
    this.continueFilter.expectReply();
  }

  /**
   * The current reply has no length, so it ends when the connection does.
   * @param acceptReset A reset ends it too, and does not cut it.
   */
  readUntilClose(acceptReset: boolean): void {
    this.readsUntilClose = true;
    this.resetEndsReply = acceptReset;
    this.waitForNextPoll();
  }

  /** Stops or restarts reading from the upstream. Bytes that have been read already may still come. */
  holdUpstream(hold: boolean): void {
    this.setPause('slow reader', hold);
  }

  override _read(): void {
    this.setPause('full buffer', false);
  }

  override _write(chunk: Buffer | string, encoding: BufferEncoding, callback: Callback): void {
    this.socket.write(chunk, encoding, () => callback());
  }

  override _writev(chunks: { chunk: Buffer | string; encoding: BufferEncoding }[], callback: Callback): void {
    const last = chunks.at(-1);
    this.socket.cork();
    for (const each of chunks) {
      if (each === last) this._write(each.chunk, each.encoding, callback);
      else this.socket.write(each.chunk, each.encoding);
    }
    this.socket.uncork();
  }

  override _final(callback: Callback): void {
    this.socket.end(() => callback());
  }

  override _destroy(error: Error | null, callback: Callback): void {
    this.socket.destroy();
    callback(error);
  }

  private onRead(length: number): boolean {
    const chunk = Buffer.from(readBuffer.subarray(0, length));
    watchForLargeTransfers(chunk);
    this.continueFilter.apply(chunk);
    if (!this.push(chunk)) this.setPause('full buffer', true);
    if (this.readsUntilClose) this.waitForNextPoll();
    return true;
  }

  /**
   * When data and a reset arrive together, libuv reads the data and then reports a normal end, without asking the
   * kernel. A socket that has stopped reading gets no such report, and its next read finds the reset.
   */
  private waitForNextPoll(): void {
    this.setPause('next poll', true);
    setImmediate(() => this.setPause('next poll', false));
  }

  private onEnd(): void {
    this.lost = true;
    const writeError = this.socket instanceof TcpSocket ? this.socket.writeError : undefined;
    // EPIPE means that the upstream had closed its side properly before it reset the connection.
    if (writeError && writeError.code !== 'EPIPE') this.onError(writeError);
    else this.push(null);
  }

  private onError(error: NodeJS.ErrnoException): void {
    this.lost = error.code === 'ECONNRESET' || error.code === 'EPIPE';
    if (this.lost && this.resetEndsReply) {
      this.push(null);
      return;
    }
    // undici takes the code ECONNRESET for the end of a reply with no length, so it gets an error with another code.
    const destroy = (): void => void this.destroy(new SocketError(error.message));
    // What came before the error is parsed first.
    if (this.readableLength > 0) setImmediate(destroy);
    else destroy();
  }

  private setPause(reason: 'slow reader' | 'full buffer' | 'next poll', paused: boolean): void {
    if (paused) {
      this.pauses.add(reason);
      this.socket.pause();
    } else if (this.pauses.delete(reason) && this.pauses.size === 0) {
      this.socket.resume();
    }
  }
}

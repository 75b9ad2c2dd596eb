import { Socket } from 'node:net';

type WriteCallback = (error?: Error | null) => void;

/**
 * A socket that goes on reading after a write has failed.
 *
 * An app may refuse an upload and close the connection while Postern is still sending. Its reply has arrived by then,
 * but a plain socket destroys itself on the failed write and never reads it (RFC 9112 section 9.5).
 */
export class TcpSocket extends Socket {
  /** The first write that failed. The kernel reports a reset only once, so the reads that follow end normally. */
  writeError: NodeJS.ErrnoException | undefined;

  override _write(chunk: unknown, encoding: BufferEncoding, callback: WriteCallback): void {
    super._write(chunk, encoding, (error) => this.finishWrite(error, callback));
  }

  override _writev(chunks: { chunk: unknown; encoding: BufferEncoding }[], callback: WriteCallback): void {
    super._writev?.(chunks, (error) => this.finishWrite(error, callback));
  }

  private finishWrite(error: Error | null | undefined, callback: WriteCallback): void {
    if (!error || this.readableEnded) {
      callback(error);
      return;
    }
    this.writeError ??= error;
    callback();
  }
}

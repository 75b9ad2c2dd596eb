import { PassThrough, type Readable } from 'node:stream';
import { watchForLargeTransfers } from '../large-transfers.js';

/** How long the headers of a request wait for the first byte of its body. */
const FIRST_BYTE_MS = 200;

/** A request body on its way from a client to an upstream. */
export class Upload {
  /** The HTTP client destroys a body that it cannot send. It gets this copy, so that the client can still be answered. */
  readonly stream = new PassThrough();
  private timer: NodeJS.Timeout | undefined;

  /** @param onReady Called once: when the body has begun to arrive, or is `late` to. */
  constructor(
    private readonly source: Readable,
    onReady: (late: boolean) => void,
  ) {
    const ready = (late: boolean): void => {
      if (!this.timer) return;
      this.stopWaiting();
      onReady(late);
    };
    this.timer = setTimeout(() => ready(true), FIRST_BYTE_MS);
    // The HTTP client reports its own errors.
    this.stream.on('error', () => undefined);
    source.pipe(this.stream);
    source.on('data', watchForLargeTransfers);
    source.once('data', () => ready(false));
    source.once('end', () => ready(false));
  }

  /** Stops sending, and discards the rest of the body so that the client's connection can carry another request. */
  stop(): void {
    this.stopWaiting();
    this.source.unpipe(this.stream);
    this.source.resume();
  }

  private stopWaiting(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }
}

import { type ServerResponse, STATUS_CODES } from 'node:http';
import { markAsEndingAtClose } from '../http/abort.js';
import type { Call } from '../http/call.js';
import { endAfterRequestBody } from '../http/lingering-close.js';
import { sendWithOthers } from './batch.js';
import { pairsOf, responseHeaders } from './response-headers.js';
import type { ReplyHead } from './transport/messages.js';

/** Node.js asks for a pause after 16 KiB, which is less than one read. */
const MAX_UNSENT_BYTES = 128 * 1024;
/** Up to this size, it is quicker to copy a body behind its headers than to send the two apart. */
const MAX_JOINED_BYTES = 16 * 1024;
const PRINTABLE_ASCII = /^[\t\x20-\x7e]*$/;

export interface ReplyWriterListener {
  /** The reply has no length, and was still open when its start was sent. */
  onStream(): void;
  /** Node.js has refused to send the reply's headers. */
  onError(error: Error): void;
}

/**
 * Writes an upstream's reply to the client. The headers and the first chunk are held until the end of this turn of the
 * event loop. Most replies are whole by then, and leave in one write, together with those of other requests. One that
 * has turned out to be malformed by then can still be replaced by a 502.
 */
export class ReplyWriter {
  private heldHead: ReplyHead | undefined;
  private heldChunk: Buffer | undefined;
  private ended = false;

  /** @param ownHeaders Names and values, in turn, to add to the reply. */
  constructor(
    private readonly response: ServerResponse,
    private readonly call: Call,
    private readonly listener: ReplyWriterListener,
    private readonly ownHeaders?: readonly string[],
  ) {}

  writeHead(head: ReplyHead): void {
    this.heldHead = head;
    sendWithOthers(() => {
      try {
        this.flush();
      } catch (error) {
        this.listener.onError(error as Error);
      }
    });
  }

  /** Returns whether there is room for more. If not, the response emits `drain` when there is. */
  write(chunk: Buffer): boolean {
    if (this.heldHead && !this.heldChunk) {
      this.heldChunk = chunk;
      return true;
    }
    this.flush();
    return this.response.write(chunk) || this.response.writableLength < MAX_UNSENT_BYTES;
  }

  end(trailers: readonly string[]): void {
    if (trailers.length > 0) this.response.addTrailers(pairsOf(trailers));
    this.ended = true;
    if (!this.heldHead) endAfterRequestBody(this.response);
  }

  /** Drops what is held, so that it is never sent. */
  discard(): void {
    this.heldHead = undefined;
    this.heldChunk = undefined;
  }

  private flush(): void {
    const { heldHead: head, heldChunk: chunk, response, call } = this;
    if (!head) return;
    this.discard();

    const { lines, sized } = responseHeaders(head.status, head.headers, this.ownHeaders);
    response.writeHead(head.status, sendablePhrase(head), lines);
    if (!sized && call.request.httpVersion === '1.0') markAsEndingAtClose(call.socket, response);
    // Even an empty write sends the headers. flushHeaders() would re-encode their bytes outside ASCII.
    if (chunk && chunk.length > MAX_JOINED_BYTES) response.write(chunk);
    else response.write(chunk?.toString('latin1') ?? '', 'latin1');

    if (this.ended) this.endWholeReply(sized);
    else if (!sized) this.listener.onStream();
  }

  /** `write` holds its bytes until the next tick, and `end` would join an empty write to them, at 5% of a request. */
  private endWholeReply(sized: boolean): void {
    const { socket } = this.response;
    if (sized && socket && !('encrypted' in socket)) socket.uncork();
    endAfterRequestBody(this.response);
  }
}

/** undici decodes the phrase as UTF-8, so only an ASCII one is sure to be what the upstream sent. */
function sendablePhrase({ status, phrase }: ReplyHead): string {
  return PRINTABLE_ASCII.test(phrase) ? phrase : (STATUS_CODES[status] ?? '');
}

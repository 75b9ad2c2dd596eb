import { type ServerResponse, STATUS_CODES } from 'node:http';
import { markAsEndingAtClose } from '../http/abort.js';
import type { Call } from '../http/call.js';
import { acceptsInterimReplies } from '../http/interim.js';
import { endAfterRequestBody } from '../http/lingering-close.js';
import { sendWithOthers } from './batch.js';
import { pairsOf, rawHead, responseHeaders } from './response-headers.js';
import type { ReplyHead } from './transport/messages.js';

/** Node.js asks for a pause after 16 KiB, which is less than one read. */
const MAX_UNSENT_BYTES = 128 * 1024;
/** Up to this size, it is quicker to copy a body behind its headers than to send the two apart. */
const MAX_JOINED_BYTES = 16 * 1024;
const PRINTABLE_ASCII = /^[\t\x20-\x7e]*$/;
const EMPTY = Buffer.alloc(0);

/**
 * Writes an upstream's reply to the client. The headers and the first chunk are held until the end of this turn of the
 * event loop. Most replies are whole by then, and leave in one write, together with those of other requests.
 */
export class ReplyWriter {
  private held: Buffer | undefined;
  private sized = false;
  private ended = false;

  /** @param onStream Called if the reply has no length and is still open when its start is sent. */
  constructor(
    private readonly response: ServerResponse,
    private readonly call: Call,
    private readonly onStream: () => void,
  ) {}

  /** Interim replies are advisory, so one that would have to be queued is left out. */
  writeInterim({ status, phrase, headers }: ReplyHead): void {
    const { socket } = this.response;
    if (!socket || socket.writableNeedDrain || !acceptsInterimReplies(this.call)) return;
    const { lines } = responseHeaders(status, headers);
    socket.write(rawHead(status, sendablePhrase(status, phrase), lines), 'latin1');
  }

  /** @param ownHeaders Names and values, in turn, to add. */
  writeHead({ status, phrase, headers }: ReplyHead, ownHeaders?: readonly string[]): void {
    const { lines, sized } = responseHeaders(status, headers, ownHeaders);
    this.response.writeHead(status, sendablePhrase(status, phrase), lines);
    if (!sized && this.call.request.httpVersion === '1.0') markAsEndingAtClose(this.call.socket, this.response);
    this.sized = sized;
    this.held = EMPTY;
    sendWithOthers(() => this.flush());
  }

  /** Returns whether there is room for more. If not, the response emits `drain` when there is. */
  write(chunk: Buffer): boolean {
    if (this.held === EMPTY) {
      this.held = chunk;
      return true;
    }
    this.flush();
    return this.response.write(chunk) || this.response.writableLength < MAX_UNSENT_BYTES;
  }

  end(trailers: readonly string[]): void {
    if (trailers.length > 0) this.response.addTrailers(pairsOf(trailers));
    this.ended = true;
    if (!this.held) endAfterRequestBody(this.response);
  }

  /** Sends what is held. */
  flush(): void {
    const { held, response } = this;
    if (!held) return;
    this.held = undefined;
    // Even an empty write sends the headers. flushHeaders() would re-encode their bytes outside ASCII.
    if (held.length <= MAX_JOINED_BYTES) response.write(held.toString('latin1'), 'latin1');
    else response.write(held);

    if (this.ended) this.endWholeReply();
    else if (!this.sized) this.onStream();
  }

  /** `write` holds its bytes until the next tick, and `end` would join an empty write to them, at 5% of a request. */
  private endWholeReply(): void {
    const { socket } = this.response;
    if (this.sized && socket && !('encrypted' in socket)) socket.uncork();
    endAfterRequestBody(this.response);
  }
}

/** undici decodes the phrase as UTF-8, so only an ASCII one is sure to be what the upstream sent. */
function sendablePhrase(status: number, phrase: string): string {
  return PRINTABLE_ASCII.test(phrase) ? phrase : (STATUS_CODES[status] ?? '');
}

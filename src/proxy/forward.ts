import { type IncomingMessage, type ServerResponse, STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import { describeError } from '../faults/fault.js';
import { type Call, hasBody } from '../http/call.js';
import { Refusal } from '../http/refusal.js';
import { NOT_IN_LINE } from '../http/syntax.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { sendWithOthers } from './batch.js';
import { type Exchange, type Receiver, type ReplyHead, type ReplyPart, Timeout } from './link/exchange.js';
import type { Pool } from './link/pool.js';
import { pairsOf, responseHeaders } from './response-headers.js';
import { tunnel } from './tunnel.js';
import type { Admission, Progress } from './upstream.js';

/** Node.js asks for a pause after 16 KiB, which is less than one read. */
const MAX_UNSENT_BYTES = 128 * 1024;

export interface Connection {
  readonly pool: Pool;
  /** How long the upstream may take to start its reply, in milliseconds. The body has no deadline. */
  readonly timeout: number;
  readonly telemetry: Telemetry;
}

/** Relays one request and its reply, with backpressure both ways. */
export class Relay implements Receiver {
  protected exchange: Exchange | undefined;
  private paused = false;

  /** @param extraReplyHeaders Names and values, in turn, to add to the upstream's reply. */
  constructor(
    private readonly connection: Connection,
    protected readonly admission: Admission,
    private readonly headers: readonly string[],
    protected readonly response: ServerResponse,
    protected readonly progress: Progress,
    private readonly extraReplyHeaders?: readonly string[],
  ) {}

  /** @param held The request's body, if it has been read already. */
  start(held?: Buffer): void {
    const { call, rule } = this.admission;
    if (call.socket.destroyed) return;
    const { method, url: target, upgrade } = call;
    const body = held ? (held.length > 0 ? held : undefined) : bodyOf(call, this.response);
    const timeout = rule.timeout ?? this.connection.timeout;
    const exchange = this.connection.pool.send({ method, target, headers: this.headers, body, upgrade, timeout }, this);
    this.exchange = exchange;
    this.response.on('close', () => exchange.cancel());
  }

  onReply({ head, body, last, trailers }: ReplyPart): void {
    const { response } = this;
    const opensStream = head !== undefined && !this.writeHead(head).sized;
    if (last) {
      if (trailers.length > 0) response.addTrailers(pairsOf(trailers));
      sendWithOthers(() => (head && !opensStream ? endInOneWrite(response, body) : response.end(body, 'latin1')));
      return;
    }
    // With no body yet, this sends the head. flushHeaders() would re-encode its bytes outside ASCII.
    if (!response.write(body, 'latin1') && response.writableLength >= MAX_UNSENT_BYTES) this.waitForClient();
    if (opensStream) this.progress.opened(this.admission, response);
  }

  onUpgrade({ headers }: ReplyHead, upstream: Socket): void {
    tunnel(this.admission.call.socket, upstream, pairsOf(headers));
    this.response.statusCode = 101;
    this.progress.opened(this.admission, this.response);
  }

  onError(error: Error): void {
    const { call, upstream } = this.admission;
    const { metrics, log } = this.connection.telemetry;
    if (call.socket.destroyed) return;
    const reason = describeError(error);
    if (!this.response.headersSent) {
      metrics?.upstreamError(upstream.name, error instanceof Timeout ? 'timeout' : 'unreachable');
      this.progress.failed(call, this.response, failure(error instanceof Timeout, `${upstream.name}: ${reason}`));
      return;
    }
    metrics?.upstreamError(upstream.name, 'cut');
    log.warn({ requestId: call.id, upstream: upstream.name, reason }, 'the reply was cut short');
    // Ending the reply would make it look complete. So would a plain close, where HTTP/1.0 ends a body that way.
    if (call.request.httpVersion === '1.0' && !('encrypted' in call.socket)) call.socket.resetAndDestroy();
    this.response.destroy();
  }

  private writeHead({ status, phrase, headers }: ReplyHead): { sized: boolean } {
    const passed = responseHeaders(headers, this.extraReplyHeaders);
    this.response.writeHead(status, NOT_IN_LINE.test(phrase) ? STATUS_CODES[status] : phrase, passed.lines);
    return passed;
  }

  private waitForClient(): void {
    if (this.paused) return;
    this.paused = true;
    this.exchange?.pause();
    this.response.once('drain', () => {
      this.paused = false;
      this.exchange?.resume();
    });
  }
}

/** For a whole reply of set length. `end(body)` would queue two writes and join them, which adds 5% to a request. */
function endInOneWrite(response: ServerResponse, body: string): void {
  response.write(body, 'latin1');
  // `write` holds its bytes until the next tick. TLS takes longer over any write, so `end` would queue its own anyway.
  if (response.socket && !('encrypted' in response.socket)) response.socket.uncork();
  response.end();
}

function bodyOf({ headers, request }: Call, response: ServerResponse): IncomingMessage | undefined {
  if (!hasBody(headers)) return undefined;
  if (headers.expect) response.writeContinue();
  return request;
}

function failure(timedOut: boolean, reason: string): Refusal {
  return timedOut
    ? new Refusal('gateway_timeout', 'The app behind Postern took too long to answer. Try again in a moment.', reason)
    : new Refusal('bad_gateway', 'The app behind Postern is not answering. Try again in a moment.', reason);
}

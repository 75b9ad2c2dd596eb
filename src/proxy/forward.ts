import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { describeError } from '../faults/fault.js';
import { cutReply } from '../http/abort.js';
import { type Call, hasBody } from '../http/call.js';
import { continueIfExpected } from '../http/expect.js';
import { Refusal } from '../http/refusal.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { poolFor } from './connection-auth.js';
import { answerIfLastHop, checkLoop } from './hops.js';
import { ReplyWriter, type ReplyWriterListener } from './reply-writer.js';
import type { Exchange } from './transport/exchange.js';
import { type ReplyHandler, type ReplyHead, TimeoutError } from './transport/messages.js';
import type { Pool } from './transport/pool.js';
import { tunnel } from './tunnel.js';
import type { Admission, Progress } from './upstream.js';

/** Where a `Relay` sends its request. */
export interface Destination {
  readonly pool: Pool;
  /** How long the upstream may take to start its reply, in milliseconds. The body has no deadline. */
  readonly timeout: number;
  readonly telemetry: Telemetry;
}

/** Relays one authorized request to its upstream and the reply back to the client, with backpressure both ways. */
export class Relay implements ReplyHandler, ReplyWriterListener {
  protected exchange: Exchange | undefined;
  private readonly writer: ReplyWriter;
  private paused = false;

  /** @param extraReplyHeaders Names and values, in turn, to add to the upstream's reply. */
  constructor(
    private readonly destination: Destination,
    protected readonly admission: Admission,
    private readonly headers: readonly string[],
    protected readonly response: ServerResponse,
    protected readonly progress: Progress,
    extraReplyHeaders?: readonly string[],
  ) {
    this.writer = new ReplyWriter(response, admission.call, this, extraReplyHeaders);
  }

  /** @param heldBody The request's body, if it has been read already. */
  start(heldBody?: Buffer): void {
    const { admission, destination, headers, response } = this;
    const { call, rule } = admission;
    if (call.socket.destroyed || answerIfLastHop(call, response)) return;
    const loop = checkLoop(call);
    if (loop) {
      this.progress.failed(call, response, loop);
      return;
    }

    const { method, url: target, upgrade } = call;
    const body = heldBody ? unlessEmpty(heldBody) : bodyOf(call, response);
    const timeout = rule.timeout ?? destination.timeout;
    const pool = poolFor(admission, destination.pool);
    const exchange = pool.send({ method, target, headers, body, upgrade, timeout }, this);
    this.exchange = exchange;
    response.on('close', () => exchange.cancel());
  }

  onHead(head: ReplyHead): void {
    this.writer.writeHead(head);
  }

  onData(chunk: Buffer): void {
    const hasRoom = this.writer.write(chunk);
    if (!hasRoom) this.waitForClient();
  }

  onEnd(trailers: readonly string[]): void {
    this.writer.end(trailers);
  }

  onStream(): void {
    this.progress.opened(this.admission, this.response);
  }

  onUpgrade({ headers }: ReplyHead, upstream: Duplex): void {
    tunnel(this.admission.call.socket, upstream, headers);
    this.response.statusCode = 101;
    this.progress.opened(this.admission, this.response);
  }

  onError(error: Error): void {
    const { call, upstream } = this.admission;
    const { metrics, log } = this.destination.telemetry;
    this.exchange?.cancel();
    this.writer.discard();
    if (call.socket.destroyed) return;
    const reason = describeError(error);
    if (!this.response.headersSent) {
      const timedOut = error instanceof TimeoutError;
      metrics?.upstreamError(upstream.name, timedOut ? 'timeout' : 'unreachable');
      this.progress.failed(call, this.response, failure(timedOut, `${upstream.name}: ${reason}`));
      return;
    }
    metrics?.upstreamError(upstream.name, 'cut');
    log.warn({ requestId: call.id, upstream: upstream.name, reason }, 'the reply was cut short');
    cutReply(call.socket, this.response);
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

function unlessEmpty(body: Buffer): Buffer | undefined {
  return body.length > 0 ? body : undefined;
}

function bodyOf(call: Call, response: ServerResponse): IncomingMessage | undefined {
  if (!hasBody(call.headers)) return undefined;
  continueIfExpected(call, response);
  return call.request;
}

function failure(timedOut: boolean, reason: string): Refusal {
  return timedOut
    ? new Refusal('gateway_timeout', 'The app behind Postern took too long to answer. Try again in a moment.', reason)
    : new Refusal('bad_gateway', 'The app behind Postern is not answering. Try again in a moment.', reason);
}

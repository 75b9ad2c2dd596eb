import { type ServerResponse, STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import { PassThrough } from 'node:stream';
import type { Dispatcher } from 'undici';
import { describeError } from '../faults/fault.js';
import type { Call } from '../http/call.js';
import { Refusal } from '../http/refusal.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { sendWithOthers } from './batch.js';
import { FULL_READ_BYTES, prepareForLargeBodies } from './read-buffers.js';
import { pairsOf, responseHeaders } from './response-headers.js';
import { tunnel } from './tunnel.js';
import type { Admission, Progress } from './upstream.js';

/** RFC 9110 section 9.2.2 lists PUT and DELETE too, but too many apps' are not safe to repeat. */
const SAFE_TO_REPEAT = new Set(['GET', 'HEAD', 'OPTIONS']);
/** Node.js asks for a pause after 16 KiB, which is less than one read, and each pause costs undici a copy. */
const MAX_UNSENT_BYTES = 2 * FULL_READ_BYTES;
const BODILESS = new Set([204, 304]);
const NOT_ASCII = /[^\x20-\x7e]/;
const CONNECTION_LOST = new Set(['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE']);
const TIMED_OUT = new Set(['UND_ERR_HEADERS_TIMEOUT', 'UND_ERR_CONNECT_TIMEOUT']);

export interface Connection {
  readonly pool: Dispatcher;
  /** How long the upstream may take to start its reply, in milliseconds. The body has no deadline. */
  readonly timeout: number;
  readonly telemetry: Telemetry;
}

/** Relays one request and its reply, with backpressure both ways. */
export class Relay implements Dispatcher.DispatchHandler {
  private abort: ((reason: Error) => void) | undefined;
  private resume: (() => void) | undefined;
  private sized = false;
  /** The start of the reply is waiting to leave with those of other requests. */
  private held = false;
  private done = false;
  private mayRepeat = false;

  /** @param extraReplyHeaders Names and values, in turn, to add to the upstream's reply. */
  constructor(
    private readonly connection: Connection,
    private readonly admission: Admission,
    private readonly headers: string[],
    private readonly response: ServerResponse,
    private readonly progress: Progress,
    private readonly extraReplyHeaders?: readonly string[],
  ) {}

  /** @param body The request's body, if it has been read already. */
  start(body: Buffer | PassThrough | null = bodyOf(this.admission.call, this.response)): void {
    this.mayRepeat = body === null && SAFE_TO_REPEAT.has(this.admission.call.method);
    this.response.on('close', () => {
      if (!this.done) this.abort?.(new Error('the client left'));
    });
    this.dispatch(body);
  }

  onConnect(abort: (reason: Error) => void): void {
    this.abort = abort;
    if (this.admission.call.socket.destroyed) abort(new Error('the client left'));
  }

  onHeaders(status: number, raw: Buffer[], resume: () => void, statusText: string): boolean {
    if (status < 200) return true;
    const { lines, sized } = responseHeaders(raw);
    this.sized = sized;
    this.resume = resume;
    // undici decodes the phrase as UTF-8, and Node.js refuses to send most of what that gives.
    const phrase = NOT_ASCII.test(statusText) ? STATUS_CODES[status] : statusText;
    this.response.writeHead(status, phrase, this.extraReplyHeaders ? [...this.extraReplyHeaders, ...lines] : lines);
    this.held = true;
    this.admission.call.socket.cork();
    sendWithOthers(() => this.release());
    return true;
  }

  onData(chunk: Buffer): boolean {
    if (chunk.length >= FULL_READ_BYTES) prepareForLargeBodies();
    if (this.response.write(chunk) || this.response.writableLength < MAX_UNSENT_BYTES) return true;
    this.response.once('drain', this.resume as () => void);
    return false;
  }

  onComplete(trailers: string[] | null): void {
    this.done = true;
    if (trailers?.length) this.response.addTrailers(pairsOf(trailers));
    if (!this.held) this.response.end();
  }

  onUpgrade(_status: number, raw: Buffer[] | string[] | null, upstream: Duplex): void {
    this.done = true;
    tunnel(this.admission.call.socket, upstream, pairsOf(raw ?? []));
    this.response.statusCode = 101;
    this.progress.opened(this.admission, this.response);
  }

  onError(error: Error): void {
    const { call, upstream } = this.admission;
    const { code = '' } = error as NodeJS.ErrnoException;
    const { metrics, log } = this.connection.telemetry;
    if (call.socket.destroyed) return;
    if (this.response.headersSent && BODILESS.has(this.response.statusCode)) {
      // undici misses the body that a Content-Length speaks of, though these have none (RFC 9110 section 8.6).
      this.onComplete(null);
    } else if (this.response.headersSent) {
      metrics?.upstreamError(upstream.name, 'cut');
      log.warn(
        { requestId: call.id, upstream: upstream.name, reason: describeError(error) },
        'the reply was cut short',
      );
      this.release();
      // Ending the reply would make it look complete. So would a plain close, where HTTP/1.0 ends a body that way.
      if (call.request.httpVersion === '1.0' && !('encrypted' in call.socket)) call.socket.resetAndDestroy();
      this.response.destroy();
    } else if (this.mayRepeat && CONNECTION_LOST.has(code)) {
      // The upstream closed a kept-alive connection just as it was used again.
      this.mayRepeat = false;
      this.dispatch(null);
    } else {
      this.done = true;
      metrics?.upstreamError(upstream.name, TIMED_OUT.has(code) ? 'timeout' : 'unreachable');
      this.progress.failed(
        call,
        this.response,
        failure(TIMED_OUT.has(code), `${upstream.name}: ${describeError(error)}`),
      );
    }
  }

  /** Most replies are whole by now, and leave in one write. The others' headers must not wait for their body. */
  private release(): void {
    const { held, done, sized, admission, response } = this;
    if (!held) return;
    this.held = false;
    if (done) response.end();
    // Not flushHeaders(), which re-encodes bytes outside ASCII.
    else response.write('', 'latin1');
    admission.call.socket.uncork();
    if (!done && !sized) this.progress.opened(admission, response);
  }

  private dispatch(body: Buffer | PassThrough | null): void {
    const { call, rule } = this.admission;
    const { pool, timeout } = this.connection;
    const request = {
      method: call.method,
      path: call.url,
      headers: this.headers,
      body,
      upgrade: call.upgrade,
      headersTimeout: rule.timeout ?? timeout,
      // A constant, or the pool would reconnect whenever the Host header changed. The connector ignores it.
      servername: 'upstream',
    };
    pool.dispatch(request, this);
  }
}

/** undici destroys a body that it cannot send. It gets a stand-in, so that the client can still be answered. */
function bodyOf({ headers, request }: Call, response: ServerResponse): PassThrough | null {
  if (headers['transfer-encoding'] === undefined && !Number(headers['content-length'] ?? 0)) return null;
  if (Number(headers['content-length']) >= FULL_READ_BYTES) prepareForLargeBodies();
  if (headers.expect) response.writeContinue();
  return request.pipe(new PassThrough()).on('close', () => request.resume());
}

function failure(timedOut: boolean, reason: string): Refusal {
  return timedOut
    ? new Refusal('gateway_timeout', 'The app behind Postern took too long to answer. Try again in a moment.', reason)
    : new Refusal('bad_gateway', 'The app behind Postern is not answering. Try again in a moment.', reason);
}

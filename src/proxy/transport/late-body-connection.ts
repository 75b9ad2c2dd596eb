import { type ClientRequest, request as httpRequest, type IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex, Readable } from 'node:stream';
import type { Connect } from './connect.js';
import type { Connection, ConnectionListener } from './connection.js';
import { headerOf, headersWithLength } from './framing.js';
import { MAX_REPLY_HEADER_BYTES, type ReplyHead, TimeoutError, type UpstreamRequest } from './messages.js';
import { asksToClose, type Reuse } from './reuse.js';
import type { UpstreamSocket } from './upstream-socket.js';

/**
 * A connection for one request whose body has not begun to arrive.
 *
 * undici sends a request's headers only together with the first byte of its body. But a client may wait for the app's
 * answer before it sends that byte. The client of `node:http` can send the headers alone, so it carries such requests.
 */
export class LateBodyConnection implements Connection {
  readonly reusable = false;
  private socket: UpstreamSocket | undefined;
  private reply: IncomingMessage | undefined;
  private timer: NodeJS.Timeout | undefined;
  private closed = false;

  constructor(
    private readonly connect: Connect,
    private readonly reuse: Reuse,
  ) {}

  send(request: UpstreamRequest, body: Readable, listener: ConnectionListener): void {
    const onConnected = (socket: UpstreamSocket): void => {
      this.socket = socket;
      if (this.closed) socket.destroy();
      else this.write(socket, request, body, listener);
    };
    this.connect()
      .then(onConnected)
      .catch((error: Error) => listener.onError(error));
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.timer);
    this.socket?.destroy();
  }

  private write(socket: UpstreamSocket, request: UpstreamRequest, body: Readable, listener: ConnectionListener): void {
    const headers = [...headersWithLength(request)];
    if (!headerOf(headers, 'content-length')) headers.push('transfer-encoding', 'chunked');
    headers.push('connection', asksToClose(request, this.reuse) ? 'close' : 'keep-alive');

    listener.onSocket(socket);
    const outgoing = httpRequest({
      createConnection: () => socket as Duplex as Socket,
      method: request.method,
      path: request.target,
      headers,
      maxHeaderSize: MAX_REPLY_HEADER_BYTES,
      insecureHTTPParser: false,
    });
    outgoing.maxHeadersCount = 0;
    outgoing.on('information', (interim) => listener.onHead(headOf(interim)));
    outgoing.on('response', (reply) => {
      this.reply = reply;
      readReply(reply, listener);
    });
    outgoing.on('upgrade', (reply) => listener.onHead(headOf(reply)));
    outgoing.on('error', (error) => {
      // Stray bytes behind a whole reply do it no harm.
      if (!this.reply?.complete) listener.onError(error);
    });
    // This sends the headers. flushHeaders() would re-encode their bytes outside ASCII.
    outgoing.write('', 'latin1');
    body.pipe(outgoing);
    if (request.timeout > 0) this.timer = watchTimeout(request.timeout, outgoing, body, listener);
  }
}

function headOf(reply: Pick<IncomingMessage, 'statusCode' | 'statusMessage' | 'rawHeaders'>): ReplyHead {
  return { status: reply.statusCode ?? 0, phrase: reply.statusMessage ?? '', headers: reply.rawHeaders };
}

function readReply(reply: IncomingMessage, listener: ConnectionListener): void {
  reply.on('data', (chunk: Buffer) => listener.onData(chunk));
  reply.on('end', () => listener.onEnd(reply.rawTrailers));
  reply.on('error', (error) => listener.onError(error));
  listener.onHead(headOf(reply));
}

/** The time counts only while it is the upstream's turn, to take more of the body or to reply. */
function watchTimeout(
  timeout: number,
  outgoing: ClientRequest,
  body: Readable,
  listener: ConnectionListener,
): NodeJS.Timeout {
  const timer = setTimeout(() => {
    const isUpstreamsTurn = outgoing.writableEnded || body.isPaused();
    if (isUpstreamsTurn) listener.onError(new TimeoutError('a reply'));
  }, timeout);
  const restart = (): void => void timer.refresh();
  body.on('data', restart);
  body.on('end', restart);
  outgoing.on('information', restart);
  outgoing.on('response', () => clearTimeout(timer));
  return timer;
}

import type { Socket } from 'node:net';
import type { Duplex, Readable } from 'node:stream';
import type { buildConnector, Client, Dispatcher } from 'undici';
import { lazyImport } from '../../files/lazy-import.js';
import type { Connect } from './connect.js';
import type { Connection, ConnectionListener } from './connection.js';
import { headersWithLength } from './framing.js';
import { MAX_REPLY_HEADER_BYTES, TimeoutError, type UpstreamRequest } from './messages.js';
import { asksToClose, type Reuse } from './reuse.js';
import type { UpstreamSocket } from './upstream-socket.js';

const LONGEST_IDLE_MS = 600_000;
/** The limit is shorter than common servers' (gunicorn's is 2 s). If the upstream announces its own, the margin applies. */
const SHARED_IDLE_MS = { limit: 1500, margin: 2000 };
/** A private connection holds someone's sign-in, so it is kept for as long as it can be. */
const PRIVATE_IDLE_MS = { limit: LONGEST_IDLE_MS, margin: 250 };
/** The connector knows where to connect, and every request has its own Host header, so undici never uses this name. */
const PLACEHOLDER_HOST = 'upstream.invalid';

/** undici takes a tenth of a second to load, which a hub, forward-auth and most commands never need to spend. */
const loadUndici = lazyImport(() => import('undici'));

type RawFields = readonly (Buffer | string)[] | null;

/** The usual connection: an undici `Client`, which writes requests, parses replies and watches the timeouts. */
export class UndiciConnection implements Connection, Dispatcher.DispatchHandler {
  private client: Client | undefined;
  private socket: UpstreamSocket | undefined;
  private listener: ConnectionListener | undefined;

  /** @param onDisconnect Called whenever its socket has closed. */
  constructor(
    private readonly connect: Connect,
    private readonly reuse: Reuse,
    private readonly onDisconnect: (connection: Connection) => void,
  ) {}

  get reusable(): boolean {
    const { socket } = this;
    return socket !== undefined && !socket.destroyed && !socket.lost && socket.writableLength === 0;
  }

  send(request: UpstreamRequest, body: Buffer | Readable | undefined, listener: ConnectionListener): void {
    this.listener = listener;
    const options = {
      method: request.method,
      path: request.target,
      headers: headersWithLength(request) as string[],
      body,
      upgrade: request.upgrade,
      headersTimeout: Math.ceil(request.timeout),
      reset: asksToClose(request, this.reuse),
      servername: PLACEHOLDER_HOST,
    };
    if (this.client) this.client.dispatch(options, this);
    else this.sendFirst(options).catch((error: Error) => this.onError(error));
  }

  close(): void {
    this.listener = undefined;
    void this.client?.destroy();
  }

  onConnect(): void {
    this.listener?.onSocket(this.socket as UpstreamSocket);
  }

  onHeaders(status: number, rawHeaders: Buffer[], _resume: () => void, phrase: string): boolean {
    this.listener?.onHead({ status, phrase, headers: asLatin1(rawHeaders) });
    return true;
  }

  /** It never asks undici to pause, since `UpstreamSocket` holds up the upstream. */
  onData(chunk: Buffer): boolean {
    this.listener?.onData(chunk);
    return true;
  }

  onComplete(rawTrailers: RawFields): void {
    this.takeListener()?.onEnd(asLatin1(rawTrailers));
  }

  onUpgrade(status: number, rawHeaders: RawFields, socket: Duplex): void {
    this.takeListener()?.onUpgrade({ status, phrase: '', headers: asLatin1(rawHeaders) }, socket);
  }

  onError(error: NodeJS.ErrnoException): void {
    const timedOut = error.code === 'UND_ERR_HEADERS_TIMEOUT';
    this.takeListener()?.onError(timedOut ? new TimeoutError('a reply') : error);
  }

  private async sendFirst(options: Dispatcher.DispatchOptions): Promise<void> {
    const { Client } = await loadUndici();
    const wasClosed = this.listener === undefined;
    if (wasClosed) return;
    const idle = this.reuse === 'private' ? PRIVATE_IDLE_MS : SHARED_IDLE_MS;
    this.client = new Client(`http://${PLACEHOLDER_HOST}`, {
      connect: (_, callback) => this.openSocket(callback),
      maxHeaderSize: MAX_REPLY_HEADER_BYTES,
      bodyTimeout: 0,
      keepAliveTimeout: idle.limit,
      keepAliveMaxTimeout: LONGEST_IDLE_MS,
      keepAliveTimeoutThreshold: idle.margin,
    });
    this.client.on('disconnect', () => this.onDisconnect(this));
    this.client.dispatch(options, this);
  }

  /** An idle connection must not keep its last request in memory. */
  private takeListener(): ConnectionListener | undefined {
    const { listener } = this;
    this.listener = undefined;
    return listener;
  }

  private openSocket(callback: buildConnector.Callback): void {
    const onConnected = (socket: UpstreamSocket): void => {
      this.socket = socket;
      callback(null, socket as Duplex as Socket);
    };
    // undici connects again and again after some errors, such as a certificate for another name, unless it is closed.
    const onFailed = (error: Error): void => {
      const listener = this.takeListener();
      this.close();
      callback(error, null);
      listener?.onError(error);
    };
    this.connect().then(onConnected, onFailed);
  }
}

function asLatin1(fields: RawFields): string[] {
  return fields?.map((field) => field.toString('latin1')) ?? [];
}

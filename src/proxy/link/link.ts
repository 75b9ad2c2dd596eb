import type { Socket } from 'node:net';
import type { Connect } from './connect.js';
import { type Exchange, type ReplyHead, Timeout } from './exchange.js';
import { idleTimeAfter } from './idle-time.js';
import { READ_BYTES } from './llhttp.js';
import { type Reading, ReplyReader } from './reply-reader.js';
import { isLastOnItsLink, type Upload, writeRequest } from './request-writer.js';

const CONNECT_TIMEOUT_MS = 10_000;
const RESET = new Set(['ECONNRESET', 'EPIPE']);

/** Every link reads into this, and copies what it got before anything else runs. */
const inbox = Buffer.allocUnsafeSlow(READ_BYTES);

/** What a link tells its pool. */
export interface Owner {
  rested(link: Link): void;
  /** It was closed, or has become a tunnel. */
  gone(link: Link): void;
  /** @param unanswered The connection was closed or reset before the receiver had heard anything. */
  failed(exchange: Exchange, error: Error, unanswered: boolean): void;
}

/** One connection to an upstream, which carries one exchange at a time. */
export class Link implements Upload {
  /** When it has waited too long, to connect, for a reply or for another request, by `performance.now()`. */
  deadline = performance.now() + CONNECT_TIMEOUT_MS;
  private state: 'connecting' | 'idle' | 'asking' | 'reading' | 'tunnel' | 'closed' = 'connecting';
  private readonly socket: Socket;
  private readonly reader: ReplyReader;
  private exchange: Exchange | undefined;
  private stopUpload: (() => boolean) | undefined;
  private upstreamsTurn = false;
  private idleTime = 0;

  constructor(
    connect: Connect,
    private readonly owner: Owner,
    first: Exchange,
  ) {
    this.socket = connect({ buffer: inbox, callback: (length) => this.onRead(length) }, () => this.send(first))
      .on('error', (error) => this.onError(error))
      .on('end', () => this.onEnd())
      .on('close', () => this.onClose());
    this.reader = new ReplyReader();
    this.attach(first);
  }

  get idle(): boolean {
    return this.state === 'idle';
  }

  send(exchange: Exchange): void {
    this.attach(exchange);
    this.state = 'asking';
    this.reader.expect(exchange.request);
    try {
      this.stopUpload = writeRequest(this.socket, exchange.request, this);
    } catch (error) {
      this.fail(error as Error);
    }
  }

  waitsForUpstream(waits: boolean): void {
    this.upstreamsTurn = waits;
    this.restartTimeout();
  }

  /** Its deadline has passed. */
  expire(): void {
    this.fail(new Timeout(`timed out waiting for ${this.state === 'connecting' ? 'a connection' : 'a reply'}`));
  }

  /** Its exchange, if it has one, is not told. */
  close(): void {
    if (this.state === 'closed' || this.state === 'tunnel') return;
    this.leavePool('closed');
    this.socket.destroy();
  }

  /** Returns whether to read on. */
  private onRead(length: number): boolean {
    if (this.state === 'tunnel') return this.socket.push(Buffer.from(inbox.subarray(0, length)));
    // Bytes that nobody asked for must not be taken for the reply to the next request.
    if (!this.exchange) this.close();
    else this.receive(this.exchange, inbox.toString('latin1', 0, length));
    return true;
  }

  private onEnd(): void {
    if (this.exchange) this.receive(this.exchange, undefined);
    this.onClose();
  }

  private onClose(): void {
    if (this.exchange) this.fail(new Error('the upstream closed the connection'), true);
    else this.close();
  }

  private onError(error: NodeJS.ErrnoException): void {
    const reset = RESET.has(error.code ?? '');
    // An app that refuses an upload unread resets the connection as it closes. Any other reset may have cut a body.
    const refusedUpload = this.state === 'reading' && this.reader.status >= 400 && this.exchange?.request.body;
    if (reset && refusedUpload) this.onEnd();
    else this.fail(error, reset);
  }

  /** @param bytes Absent: the upstream has ended the connection. */
  private receive(exchange: Exchange, bytes: string | undefined): void {
    try {
      this.pass(exchange, bytes === undefined ? this.reader.finish() : this.reader.read(bytes));
    } catch (error) {
      this.fail(error as Error);
    }
  }

  private pass(exchange: Exchange, reading: Reading): void {
    const { head, body, last, interim, leftover } = reading;
    if (head?.status === 101) {
      this.becomeTunnel(exchange, head, leftover);
      return;
    }
    if (head) {
      this.state = 'reading';
      this.idleTime = isLastOnItsLink(exchange.request) ? 0 : idleTimeAfter(head);
    }
    if (head || interim) this.restartTimeout();
    if (head || body || last) exchange.receiver.onReply(reading);
    if (last) this.conclude(exchange, leftover);
  }

  private restartTimeout(): void {
    const timeout = this.state === 'asking' && this.upstreamsTurn && this.exchange?.request.timeout;
    this.deadline = timeout ? performance.now() + timeout : Infinity;
  }

  private conclude({ firstPausedAt }: Exchange, leftover: string): void {
    const { socket } = this;
    const allSent = this.detach() && socket.writableLength === 0;
    if (leftover || !allSent || this.idleTime === 0 || socket.destroyed) {
      this.close();
      return;
    }
    this.state = 'idle';
    // The upstream counts from when it wrote the last byte, which a slow client makes Postern read late.
    this.deadline = (firstPausedAt ?? performance.now()) + this.idleTime;
    if (firstPausedAt !== undefined) socket.resume();
    this.owner.rested(this);
  }

  private becomeTunnel({ request, receiver }: Exchange, head: ReplyHead, leftover: string): void {
    if (!request.upgrade) throw new Error('the upstream switched protocols unasked');
    if (!head.upgrades) throw new Error('the upstream answered 101 without its Upgrade and Connection headers');
    this.leavePool('tunnel');
    if (leftover) this.socket.push(Buffer.from(leftover, 'latin1'));
    receiver.onUpgrade(head, this.socket);
  }

  /** @param lost The cause lies with the connection, not with what was said on it. */
  private fail(error: Error, lost = false): void {
    const { state, exchange } = this;
    this.close();
    if (exchange && !exchange.cancelled) this.owner.failed(exchange, error, lost && state !== 'reading');
  }

  private leavePool(state: 'tunnel' | 'closed'): void {
    this.state = state;
    this.detach();
    this.reader.close();
    this.owner.gone(this);
  }

  private attach(exchange: Exchange): void {
    this.exchange = exchange;
    exchange.socket = this.socket;
  }

  /** Returns whether all of the request had been written. */
  private detach(): boolean {
    const written = this.stopUpload?.() ?? true;
    if (this.exchange) this.exchange.socket = undefined;
    this.exchange = undefined;
    this.stopUpload = undefined;
    return written;
  }
}

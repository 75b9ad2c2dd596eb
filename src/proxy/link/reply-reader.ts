import type { Outgoing, ReplyHead, ReplyPart } from './exchange.js';
import { type Listener, Next, Parser } from './llhttp.js';

/** For all of a reply but its body: interim replies and trailers count too. */
const MAX_HEADER_BYTES = 256 * 1024;

/** What one read brought. */
export interface Reading extends ReplyPart {
  /** An interim reply, such as "102 Processing", came and was skipped. */
  readonly interim: boolean;
  /** What followed the end of the reply. */
  readonly leftover: string;
}

type Draft = { -readonly [Field in keyof Reading]: Reading[Field] };

const NONE: readonly string[] = [];
const blank = (): Draft => ({ head: undefined, body: '', last: false, trailers: NONE, interim: false, leftover: '' });

/** Gathers what llhttp finds in the replies on one connection. */
export class ReplyReader implements Listener {
  /** That of the latest head. */
  status = 0;
  private readonly parser = new Parser(this);
  private reading = blank();
  private method = '';
  private phrase = '';
  private lines: string[] = [];
  private headerBytes = 0;

  /** Gets ready for the reply to `request`. */
  expect({ method }: Pick<Outgoing, 'method'>): void {
    this.parser.reset();
    this.method = method;
    this.headerBytes = 0;
  }

  /** Throws if the reply is malformed. */
  read(bytes: string): Reading {
    this.reading.leftover = this.parser.execute(bytes);
    if (this.headerBytes > MAX_HEADER_BYTES) throw new Error('the headers of the reply are larger than 256 KiB');
    return this.take();
  }

  /** The connection has ended. */
  finish(): Reading {
    this.parser.finish();
    return this.take();
  }

  close(): void {
    this.parser.free();
  }

  onPhrase(piece: string): void {
    this.headerBytes += piece.length;
    this.phrase += piece;
  }

  onName(piece: string): void {
    this.add(piece, 0);
  }

  onValue(piece: string): void {
    this.add(piece, 1);
  }

  onHead(status: number, upgrades: boolean, keepsAlive: boolean): number {
    const head: ReplyHead = { status, phrase: this.phrase, headers: this.takeLines(), upgrades, keepsAlive };
    this.status = status;
    this.phrase = '';
    if (isInterim(status)) this.reading.interim = true;
    else this.reading.head = head;
    if (status === 101) return Next.switchProtocol;
    return this.method === 'HEAD' || isInterim(status) || isBodiless(status) ? Next.skipBody : Next.goOn;
  }

  onBody(piece: string): void {
    this.reading.body += piece;
  }

  onEnd(): number {
    if (isInterim(this.status)) return Next.goOn;
    this.reading.last = true;
    if (this.lines.length > 0) this.reading.trailers = this.takeLines();
    return Next.pause;
  }

  /** @param side 0 for a name, and 1 for a value. */
  private add(piece: string, side: number): void {
    const { lines } = this;
    this.headerBytes += piece.length;
    if (lines.length % 2 === side) lines.push(piece);
    else lines[lines.length - 1] += piece;
  }

  private takeLines(): string[] {
    const { lines } = this;
    this.lines = [];
    return lines;
  }

  private take(): Reading {
    const { reading } = this;
    this.reading = blank();
    return reading;
  }
}

function isInterim(status: number): boolean {
  return status >= 100 && status < 200 && status !== 101;
}

/** RFC 9112 section 6.3: whatever their headers say of one. */
export function isBodiless(status: number): boolean {
  return status === 204 || status === 304;
}

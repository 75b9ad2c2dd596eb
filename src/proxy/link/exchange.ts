import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';

/** A request for an upstream. Its text is bytes, one to a character. */
export interface Outgoing {
  readonly method: string;
  readonly target: string;
  /** Names and values, in turn: `Host` first, and none that frames the body or describes the connection. */
  readonly headers: readonly string[];
  /** The body itself, or the client's request from which it is still to be read. */
  readonly body?: Buffer | IncomingMessage;
  /** The protocol to switch to. */
  readonly upgrade?: string;
  /** How long the upstream may take to begin its reply, or to take more of the body, in milliseconds. Zero: for ever. */
  readonly timeout: number;
}

export interface ReplyHead {
  readonly status: number;
  readonly phrase: string;
  /** Names and values, in turn, as received. */
  readonly headers: readonly string[];
  /** It is a 101, with the headers that a switch of protocols needs. */
  readonly upgrades: boolean;
  /** Its version, its `Connection` and its framing let the connection carry another request. */
  readonly keepsAlive: boolean;
}

/** As much of a reply as one read brought, which is often all of it. Its text is bytes, one to a character. */
export interface ReplyPart {
  /** In the first part only. */
  readonly head: ReplyHead | undefined;
  readonly body: string;
  readonly last: boolean;
  /** In the last part only: names and values, in turn. */
  readonly trailers: readonly string[];
}

/** Hears nothing more after a last part, an upgrade or an error. If `onReply` throws, that is the error. */
export interface Receiver {
  onReply(part: ReplyPart): void;
  onUpgrade(head: ReplyHead, socket: Socket): void;
  onError(error: Error): void;
}

/** The upstream took too long to accept a connection, or to begin its reply. */
export class Timeout extends Error {}

/** One request and its reply. Once they are over, its methods do nothing: the connection may be another's by then. */
export class Exchange {
  /** The connection that carries it just now. */
  socket: Socket | undefined;
  cancelled = false;
  /** From then on, by `performance.now()`, the upstream may have been further than what was read. */
  firstPausedAt: number | undefined;

  constructor(
    readonly request: Outgoing,
    readonly receiver: Receiver,
  ) {}

  /** Parts that have been read already may still come. */
  pause(): void {
    this.firstPausedAt ??= performance.now();
    this.socket?.pause();
  }

  resume(): void {
    this.socket?.resume();
  }

  /** The receiver hears nothing more. */
  cancel(): void {
    this.cancelled = true;
    this.socket?.destroy();
  }
}

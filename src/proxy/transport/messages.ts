import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';

/** The most that the headers of an upstream's reply may take. */
export const MAX_REPLY_HEADER_BYTES = 256 * 1024;

/** A request for an upstream. Its text is Latin-1, so that each character stands for one byte. */
export interface UpstreamRequest {
  readonly method: string;
  readonly target: string;
  /** Names and values, in turn. They include `Host`, and none that frames the body or describes the connection. */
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
}

/**
 * Receives an upstream's reply. The last call is always one of `onEnd`, `onUpgrade` and `onError`, unless the request
 * is cancelled. If a method throws, `onError` gets that error.
 */
export interface ReplyHandler {
  onHead(head: ReplyHead): void;
  onData(chunk: Buffer): void;
  /** @param trailers Names and values, in turn. */
  onEnd(trailers: readonly string[]): void;
  /** The upstream has switched protocols, and the socket now belongs to the handler. */
  onUpgrade(head: ReplyHead, socket: Duplex): void;
  onError(error: Error): void;
}

/** The upstream took too long to accept a connection, or to begin its reply. */
export class TimeoutError extends Error {
  constructor(awaited: 'a connection' | 'a reply') {
    super(`timed out waiting for ${awaited}`);
  }
}

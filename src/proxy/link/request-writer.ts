import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { NOT_IN_LINE, TOKEN } from '../../http/syntax.js';
import { watchForLargeTransfers } from '../large-transfers.js';
import type { Outgoing } from './exchange.js';

/** The methods for which a body has a meaning. They get a Content-Length even without one (RFC 9110 section 8.6). */
export const WITH_PAYLOAD: ReadonlySet<string> = new Set(['POST', 'PUT', 'PATCH', 'QUERY', 'PROPFIND', 'PROPPATCH']);

const NOT_IN_TARGET = /[^\x21-\x7e\x80-\xff]/;

/** What the link is told while a body is sent piece by piece. */
export interface Upload {
  /** Whether it is the upstream's turn, to take more or to reply, or else the client's, to send more. */
  waitsForUpstream(waits: boolean): void;
}

/**
 * An app may send a body in reply to HEAD, or leave unread the body of a GET. Either would be taken for the start of
 * the next message, so none follows.
 */
export function isLastOnItsLink({ method, body, upgrade }: Outgoing): boolean {
  return method === 'HEAD' || upgrade !== undefined || (body !== undefined && !WITH_PAYLOAD.has(method));
}

/**
 * Throws, having written nothing, if any text would not stay in its place. If the body is still arriving, it returns a
 * function that stops sending it, discards what is left, and tells whether all had been sent.
 */
export function writeRequest(socket: Socket, request: Outgoing, upload: Upload): (() => boolean) | undefined {
  const { body } = request;
  if (body && !Buffer.isBuffer(body) && !body.complete) {
    const length = body.headers['content-length'];
    const framing = length ? `content-length: ${Number(length)}\r\n` : 'transfer-encoding: chunked\r\n';
    socket.write(headOf(request, framing), 'latin1');
    return pipeBody(body, socket, !length, upload);
  }
  const whole: Buffer | null | undefined = Buffer.isBuffer(body) ? body : body?.read();
  const sized = whole?.length || WITH_PAYLOAD.has(request.method);
  const head = headOf(request, sized ? `content-length: ${whole?.length ?? 0}\r\n` : '');
  if (whole) writeTogether(socket, [head, whole]);
  else socket.write(head, 'latin1');
  upload.waitsForUpstream(true);
  return undefined;
}

function headOf(request: Outgoing, framing: string): string {
  const { method, target, headers, upgrade } = request;
  if (!TOKEN.test(method) || NOT_IN_TARGET.test(target)) throw new Error('the request line cannot be sent');
  let head = `${method} ${target} HTTP/1.1\r\n`;
  for (let at = 0; at < headers.length; at += 2) head += lineOf(headers[at] as string, headers[at + 1] as string);
  if (upgrade) head += `connection: upgrade\r\n${lineOf('upgrade', upgrade)}`;
  else head += isLastOnItsLink(request) ? 'connection: close\r\n' : 'connection: keep-alive\r\n';
  return `${head}${framing}\r\n`;
}

function lineOf(name: string, value: string): string {
  if (!TOKEN.test(name)) throw new Error('the name of a header cannot be sent');
  if (NOT_IN_LINE.test(value)) throw new Error(`the value of the header ${name} cannot be sent`);
  return `${name}: ${value}\r\n`;
}

function pipeBody(body: IncomingMessage, socket: Socket, chunked: boolean, upload: Upload): () => boolean {
  const onData = (piece: Buffer): void => {
    watchForLargeTransfers(piece);
    // An empty chunk would end the body.
    if (piece.length === 0) return;
    if (writeTogether(socket, chunked ? [`${piece.length.toString(16)}\r\n`, piece, '\r\n'] : [piece])) return;
    body.pause();
    upload.waitsForUpstream(true);
  };
  const onDrain = (): void => {
    upload.waitsForUpstream(body.readableEnded);
    body.resume();
  };
  const onEnd = (): void => {
    if (chunked) socket.write('0\r\n\r\n', 'latin1');
    upload.waitsForUpstream(true);
  };
  upload.waitsForUpstream(false);
  socket.on('drain', onDrain);
  body.on('data', onData).on('end', onEnd);
  return () => {
    socket.off('drain', onDrain);
    body.off('data', onData).off('end', onEnd).resume();
    return body.readableEnded;
  };
}

/** Returns whether there is room for more. */
function writeTogether(socket: Socket, pieces: readonly (string | Buffer)[]): boolean {
  socket.cork();
  for (const piece of pieces) socket.write(piece, 'latin1');
  socket.uncork();
  return !socket.writableNeedDrain;
}

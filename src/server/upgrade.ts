import { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { IncomingRequest } from './incoming-request.js';

export type RequestListener = (request: IncomingRequest, response: ServerResponse) => void;

/**
 * A listener for a server's `upgrade` event, which gives the request a response and passes it to `onRequest` like any
 * other. Unless the upstream answers 101, the client gets that response and its connection is closed.
 */
export function upgradeListener(
  onRequest: RequestListener,
): (request: IncomingRequest, socket: Socket, head: Buffer) => void {
  return (request, socket, head) => {
    socket.on('error', () => socket.destroy());
    // A TLS socket would stop sending as soon as the client has, and so lose what the upstream still has to say.
    socket.allowHalfOpen = true;
    if (head.length > 0) socket.unshift(head);
    // The client may have the last reply before Node.js has noted that it was sent. An empty write waits for that.
    socket.write('', () => {
      const response = responseOn(socket, request);
      if (response) onRequest(request, response);
      else socket.destroy();
    });
  };
}

/** Returns nothing if the request was pipelined behind one that is still being answered. */
function responseOn(socket: Socket, request: IncomingRequest): ServerResponse | undefined {
  if (socket.destroyed) return undefined;
  const response = new ServerResponse(request);
  try {
    response.assignSocket(socket);
  } catch {
    return undefined;
  }
  response.on('finish', () => socket.destroySoon());
  // The server has let go of the socket, so it no longer notices a client that leaves, nor passes `drain` on.
  socket.on('end', () => {
    const isAnswered = response.headersSent || response.statusCode === 101;
    if (!isAnswered) socket.destroy();
  });
  socket.on('drain', () => response.emit('drain'));
  return response;
}

import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';

/** For each TLS socket, the TCP socket under it. Only that one can be reset. */
const tcpSockets = new WeakMap<Socket, Socket>();
/** The connections on which the client will take a close for the end of this reply. */
const endingAtClose = new WeakMap<Socket, ServerResponse>();

export function setTcpSocket(tlsSocket: Socket, tcpSocket: Socket): void {
  tcpSockets.set(tlsSocket, tcpSocket);
}

/** Call it for a reply with neither a length nor chunks, as an HTTP/1.0 client gets. */
export function markAsEndingAtClose(socket: Socket, response: ServerResponse): void {
  endingAtClose.set(socket, response);
  // Node.js closes the connection when the client closes its sending side, though the client may still be reading.
  const abortIfUnfinished = (): void => {
    if (!response.writableEnded) resetConnection(socket);
  };
  socket.prependListener('end', abortIfUnfinished);
  response.on('close', () => socket.off('end', abortIfUnfinished));
}

/**
 * Gives up a reply that has begun, since ending it would make it look complete. What was written so far is sent first,
 * and so are the replies before it in a pipeline.
 */
export function cutReply(socket: Socket, response: ServerResponse): void {
  const abortSoon = (): void => void setImmediate(abortConnection, socket);
  if (response.socket) abortSoon();
  else response.once('socket', abortSoon);
}

/** Closes a client's connection at once, in such a way that a reply under way cannot look complete. */
export function abortConnection(socket: Socket): void {
  const response = endingAtClose.get(socket);
  if (response && !response.writableFinished) resetConnection(socket);
  else socket.destroy();
}

/** Closes a client's connection with a TCP reset, which also discards what the kernel has yet to send. */
export function resetConnection(socket: Socket): void {
  const tcpSocket = 'encrypted' in socket ? tcpSockets.get(socket) : socket;
  if (tcpSocket && !tcpSocket.destroyed) tcpSocket.resetAndDestroy();
  socket.destroy();
}

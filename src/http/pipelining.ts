import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';

const queues = new WeakMap<Socket, Set<ServerResponse>>();

/**
 * For the reply to a pipelined request, which waits for its turn on `socket`. If the client leaves first, Node.js never
 * closes that reply, and whatever was opened to fill it would stay open.
 */
export function closeWithConnection(response: ServerResponse, socket: Socket): void {
  const waiting = queues.get(socket) ?? newQueue(socket);
  waiting.add(response);
  response.once('socket', () => waiting.delete(response));
}

function newQueue(socket: Socket): Set<ServerResponse> {
  const waiting = new Set<ServerResponse>();
  queues.set(socket, waiting);
  socket.on('close', () => {
    for (const response of waiting) if (!response.closed) response.emit('close');
  });
  return waiting;
}

// A client may send requests without waiting for the replies to earlier ones (RFC 9112 section 9.3.2). Node.js keeps
// the replies in order, but hands over every request at once, however many there are and whatever their methods.
import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Call } from './call.js';
import { SAFE_METHODS } from './methods.js';
import { Refusal } from './refusal.js';

/** How many pipelined requests of one connection may be handled ahead of their turn. */
const MAX_AHEAD = 16;
/** How many may wait in all. */
const MAX_QUEUED = 256;

const TOO_MANY = new Refusal(
  'unavailable',
  'Too many requests are waiting on this connection. Send this one again on a new connection.',
  `more than ${MAX_QUEUED} requests are pipelined`,
  { connection: 'close' },
);

/** For each connection, the responses that wait for their turn on it. */
const queues = new WeakMap<Socket, Set<ServerResponse>>();
/** For each connection, the latest unfinished response that no later request may go ahead of. */
const barriers = new WeakMap<Socket, ServerResponse>();

/**
 * Says when a request may be handled: now, or when the response emits `socket` because its turn has come. Requests may
 * overlap only if all of them are safe, so that a GET sees what the POST before it did. Behind a reply that closes the
 * connection, a request's turn never comes (section 9.6).
 */
export function scheduleRequest(
  { socket, method, headers }: Call,
  response: ServerResponse,
): 'now' | 'in turn' | Refusal {
  const isBehindBarrier = barriers.has(socket);
  const isSafe = SAFE_METHODS.has(method);
  if (!isSafe || !response.shouldKeepAlive) setBarrier(socket, response);
  if (socket.writableEnded) return 'in turn';
  if (response.socket) return 'now';

  const queue = queueOf(socket);
  queue.add(response);
  response.once('socket', () => queue.delete(response));
  if (queue.size > MAX_QUEUED) return TOO_MANY;
  // Node.js may put a queued "100 Continue" behind the headers of the final reply, and so into its body.
  const mayGoAhead = isSafe && !headers.expect && !isBehindBarrier && queue.size <= MAX_AHEAD;
  return mayGoAhead ? 'now' : 'in turn';
}

function setBarrier(socket: Socket, response: ServerResponse): void {
  barriers.set(socket, response);
  response.once('finish', () => {
    if (barriers.get(socket) === response) barriers.delete(socket);
  });
}

function queueOf(socket: Socket): Set<ServerResponse> {
  const known = queues.get(socket);
  if (known) return known;
  const queue = new Set<ServerResponse>();
  queues.set(socket, queue);
  // If the client leaves first, Node.js never closes a waiting response, and its upstream request would stay open.
  socket.on('close', () => {
    for (const response of queue) if (!response.closed) response.emit('close');
  });
  return queue;
}

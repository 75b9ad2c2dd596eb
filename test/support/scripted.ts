import { createServer } from 'node:net';
import { PassThrough } from 'node:stream';
import { Pool } from '../../src/proxy/transport/pool.js';
import { atEnd, listen } from './programs.js';

export const OK = 'HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok';
/** The same reply, from an app that keeps idle connections for longer than any test waits. */
export const lasting = (reply) => reply.replace('\r\n', '\r\nKeep-Alive: timeout=600\r\n');
export const KEPT = lasting(OK);
/** After it, a connection that has just carried a reply is ready for the next request. */
export const turn = () => new Promise(setImmediate);

export function poolFor(endpoint, reuse) {
  const pool = new Pool(endpoint, reuse);
  atEnd(() => pool.close());
  return pool;
}

/**
 * Resolves to `{ status, phrase, headers, body, trailers, exchange }`, or to `{ status, socket }` after an
 * upgrade. `onData(exchange)` is called for each chunk of the body.
 */
export function ask(pool, request = {}, onData = () => {}) {
  return new Promise((resolve, reject) => {
    const reply = { body: '' };
    const exchange = pool.send(
      { method: 'GET', target: '/', headers: ['host', 'app.test'], timeout: 0, ...request },
      {
        onHead: (head) => Object.assign(reply, head),
        onData(chunk) {
          reply.body += chunk.toString('latin1');
          onData(exchange);
        },
        onEnd: (trailers) => resolve({ ...reply, trailers, exchange }),
        onUpgrade: (head, socket) => resolve({ ...head, socket }),
        onError: reject,
      },
    );
  });
}

/** Stands for a client's request whose body is still arriving. */
export const arriving = (headers = {}) => Object.assign(new PassThrough(), { headers });

/** An upstream that says what no HTTP server would. `answer(socket, target)` is called for each request line. */
export async function scriptedUpstream(answer) {
  const sockets = [];
  const server = createServer((socket) => {
    sockets.push(socket);
    socket.setNoDelay(true).on('error', () => {});
    socket.on('data', (data) => {
      const target = /^\w+ (\S+) HTTP/.exec(data)?.[1];
      if (target) answer(socket, target);
    });
  });
  const origin = `http://127.0.0.1:${await listen(server)}`;
  return { origin, sockets, pool: poolFor({ origin }) };
}

import { createServer } from 'node:net';
import { Pool } from '../../src/proxy/link/pool.js';
import { atEnd, listen } from './programs.js';

export const OK = 'HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok';
/** The same reply, from an app that keeps idle connections for longer than any test waits. */
export const lasting = (reply) => reply.replace('\r\n', '\r\nKeep-Alive: timeout=600\r\n');
export const KEPT = lasting(OK);
/** After it, a connection that has just carried a reply is ready for the next request. */
export const turn = () => new Promise(setImmediate);

export function poolFor(endpoint) {
  const pool = new Pool(endpoint);
  atEnd(() => pool.close());
  return pool;
}

/** Resolves to `{ status, headers, body, trailers }`, or to `{ status, socket }` after an upgrade. */
export function ask(pool, request = {}) {
  return new Promise((resolve, reject) => {
    const reply = { body: '' };
    pool.send(
      { method: 'GET', target: '/', headers: ['host', 'app.test'], timeout: 0, ...request },
      {
        onReply({ head, body, last, trailers }) {
          Object.assign(reply, head, { body: reply.body + body, trailers });
          if (last) resolve(reply);
        },
        onUpgrade: (head, socket) => resolve({ ...head, socket }),
        onError: reject,
      },
    );
  });
}

/** An upstream that says what no HTTP server would. `answer(socket, target)` is called for each request line. */
export async function scriptedUpstream(answer) {
  const sockets = [];
  const server = createServer((socket) => {
    sockets.push(socket);
    socket.on('error', () => {});
    socket.on('data', (data) => {
      const target = /^\w+ (\S+) HTTP/.exec(data)?.[1];
      if (target) answer(socket, target);
    });
  });
  const origin = `http://127.0.0.1:${await listen(server)}`;
  return { origin, sockets, pool: poolFor({ origin }) };
}

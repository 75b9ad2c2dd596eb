import { createServer } from 'node:http';
import { WebSocket, WebSocketServer } from 'ws';
import { listen } from './programs.js';

/** Answers with what it received: `{ method, url, headers, rawHeaders, body }`. */
export async function echo(request, response) {
  const body = Buffer.concat(await request.toArray().catch(() => [])).toString();
  const { method, url, headers, rawHeaders } = request;
  response
    .writeHead(200, { 'content-type': 'application/json' })
    .end(JSON.stringify({ method, url, headers, rawHeaders, body }));
}

/**
 * An app on loopback. `routes` maps paths to handlers; all else is echoed. A WebSocket first gets the headers that
 * opened it, and then its own messages back. `seen` lists every request.
 */
export async function startApp(routes = {}) {
  const seen = [];
  const server = createServer({ maxHeaderSize: 2 ** 20 }, (request, response) => {
    seen.push(request);
    (routes[request.url.split('?')[0]] ?? echo)(request, response);
  });
  server.maxHeadersCount = 0;
  new WebSocketServer({ server }).on('connection', (socket, request) => {
    seen.push(request);
    socket.on('error', () => {}).on('message', (data, binary) => socket.send(data, { binary }));
    socket.send(JSON.stringify(request.headers));
  });
  const port = await listen(server);
  return { url: `http://127.0.0.1:${port}`, port, server, seen };
}

/** Resolves to `{ socket, headers, closed }` once the app has greeted, or to `{ status }` if the upgrade is refused. */
export function openWebSocket(url, { protocols, ...options } = {}) {
  const socket = new WebSocket(url.replace(/^http/, 'ws'), protocols, options);
  const closed = new Promise((resolve) => socket.on('close', resolve));
  return new Promise((resolve, reject) => {
    socket.once('message', (data) => resolve({ status: 101, socket, closed, headers: JSON.parse(data) }));
    socket.on('unexpected-response', (_, response) => resolve({ status: response.resume().statusCode }));
    socket.on('error', reject);
  });
}

/** Every value of a header, one for each line. */
export function linesOf({ rawHeaders }, name) {
  return rawHeaders.filter((_, at) => at % 2 === 1 && rawHeaders[at - 1].toLowerCase() === name);
}

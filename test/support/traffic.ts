// An app and a client that act out a plan for one request, with bodies that differ for every request and direction.
import { createCipheriv, createHash } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import { listen } from './programs.js';

/** `size` bytes that follow from `label` alone. */
export function bytesFor(label, size) {
  const key = createHash('md5').update(label).digest();
  return createCipheriv('aes-128-ctr', key, key).update(Buffer.alloc(size));
}

/** Reads a stream to its end, or until it fails. */
async function readAll(stream) {
  const chunks = [];
  try {
    for await (const chunk of stream) chunks.push(chunk);
    return { bytes: Buffer.concat(chunks), complete: true };
  } catch {
    return { bytes: Buffer.concat(chunks), complete: false };
  }
}

/** Reads a tunnel until `size` bytes have come. Node.js may lose bytes when one side of TLS ends before the other. */
function readAtLeast(socket, size) {
  return new Promise((resolve) => {
    let bytes = Buffer.alloc(0);
    const add = (chunk) => {
      bytes = Buffer.concat([bytes, chunk]);
      if (bytes.length >= size) resolve({ bytes, complete: true });
    };
    socket.on('data', add).on('close', () => resolve({ bytes, complete: false }));
    add(bytes);
  });
}

function writeInPieces(stream, bytes, pieces) {
  const size = Math.ceil(bytes.length / pieces);
  for (let at = 0; at < bytes.length; at += size) stream.write(bytes.subarray(at, at + size));
}

/**
 * Follows the plan in each request's `X-Plan` header. `received` maps a plan's id to a list of what came under it, each
 * a promise of `{ user, method, bytes, complete }`. With `tls`, it serves HTTPS.
 */
export async function startPlannedApp(tls) {
  const received = new Map();
  const begin = (request, reading) => {
    const plan = JSON.parse(request.headers['x-plan']);
    const user = request.headers['x-forwarded-user'];
    const body = reading(plan).then((read) => ({ user, method: request.method, ...read }));
    received.set(plan.id, [...(received.get(plan.id) ?? []), body]);
    return { plan, body, stamp: `${plan.id} ${user}`, reply: bytesFor(`reply ${plan.id}`, plan.replySize) };
  };

  const server = tls ? https.createServer(tls) : http.createServer();
  // This keeps Node.js 20 from resetting the app's own uploads, as it would Postern's.
  server.on('secureConnection', (socket) => socket.on('data', () => {}));
  server.keepAliveTimeout = 600_000;

  server.on('request', async (request, response) => {
    const { plan, body, stamp, reply } = begin(request, async ({ kind }) =>
      kind === 'early reply' ? {} : readAll(request),
    );
    await body;
    if (plan.interim === 100) response.writeContinue();
    if (plan.interim === 103) response.writeEarlyHints({ link: '</a.css>; rel=preload' });
    if (plan.kind === 'reset reply') {
      request.socket.write(`HTTP/1.1 200 OK\r\nX-Stamp: ${stamp}\r\n\r\n`);
      request.socket.write(reply, () => request.socket.resetAndDestroy());
      return;
    }
    const length = plan.replyChunked ? {} : { 'content-length': reply.length + Number(plan.kind === 'cut reply') };
    response.writeHead(200, { 'x-stamp': stamp, ...length });
    writeInPieces(response, reply, plan.pieces);
    if (plan.kind === 'cut reply') response.write('', () => response.destroy());
    else response.end();
  });

  server.on('upgrade', async (request, socket) => {
    socket.on('error', () => {});
    const { body, stamp, reply } = begin(request, ({ size }) => readAtLeast(socket, size));
    socket.write(`HTTP/1.1 101 Go\r\nConnection: Upgrade\r\nUpgrade: websocket\r\nX-Stamp: ${stamp}\r\n\r\n`);
    socket.write(reply);
    await body;
    socket.end();
  });
  return { url: `${tls ? 'https' : 'http'}://127.0.0.1:${await listen(server)}`, received };
}

/** Sends the request of a plan. Resolves to `{ status, stamp, bytes, complete }`, or to `{ error }` if no reply began. */
export async function sendPlanned(plan, { url, path, agent, headers }) {
  const body = bytesFor(`request ${plan.id}`, plan.size);
  const isUpgrade = plan.kind.startsWith('upgrade');
  const extra = Number(plan.kind === 'aborted upload' || plan.kind === 'upgrade with a body');
  const framing = plan.chunked ? { 'transfer-encoding': 'chunked' } : { 'content-length': body.length + extra };
  const request = (url.startsWith('https') ? https : http).request(url + path, {
    agent,
    method: isUpgrade ? 'GET' : plan.method,
    headers: {
      ...headers,
      'x-plan': JSON.stringify(plan),
      ...(isUpgrade && { connection: 'Upgrade', upgrade: 'websocket' }),
      ...(plan.kind !== 'upgrade' && framing),
    },
  });
  const answered = new Promise((resolve) => {
    request.on('error', (error) => resolve({ error }));
    request.on('response', (response) => resolve({ response }));
    request.on('upgrade', (response, socket, head) => resolve({ response, socket, head }));
  });

  if (!isUpgrade) writeInPieces(request, body, plan.pieces);
  if (plan.kind === 'aborted upload') request.write('', () => setTimeout(() => request.destroy(), plan.delay));
  else if (plan.kind === 'upgrade with a body') request.flushHeaders();
  else request.end();

  const { error, response, socket, head } = await answered;
  if (error) return { error };
  const seen = { status: response.statusCode, stamp: response.headers['x-stamp'] };
  if (socket) {
    socket.unshift(head);
    writeInPieces(socket, body, plan.pieces);
  }
  if (plan.kind === 'aborted download' || plan.kind === 'upgrade with a body') {
    const [bytes = Buffer.alloc(0)] = await Promise.race([once(response, 'data'), once(response, 'end')]);
    request.destroy();
    return { ...seen, bytes, complete: false };
  }
  const reading = (socket ?? response).on('error', () => {});
  if (plan.delay > 0) await sleep(plan.delay);
  return { ...seen, ...(await readAll(reading)) };
}

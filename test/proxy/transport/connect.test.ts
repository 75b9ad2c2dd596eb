import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { WebSocketServer } from 'ws';
import { openWebSocket } from '../../support/app.js';
import { createCA } from '../../support/certificates.js';
import { request } from '../../support/client.js';
import { startPostern } from '../../support/postern.js';
import { listen } from '../../support/programs.js';
import { ask, poolFor } from '../../support/scripted.js';

const LARGE = randomBytes(24 * 2 ** 20);
const digest = (bytes) => createHash('sha256').update(bytes).digest('hex');

let postern;

beforeAll(async () => {
  const ca = createCA();
  const app = https.createServer(ca.server(), (incoming, response) => {
    const { socket, url } = incoming;
    const facts = { name: socket.servername, protocol: socket.alpnProtocol, resumed: socket.isSessionReused() };
    if (url === '/large') response.end(LARGE);
    else if (url === '/mirror') incoming.pipe(response);
    else response.writeHead(200, { connection: 'close' }).end(JSON.stringify(facts));
  });
  new WebSocketServer({ server: app }).on('connection', (socket) => {
    socket.on('message', (data) => socket.send(data)).send('{}');
  });
  const port = await listen(app);
  const open = (url, host) => ({ url, host, ca: { file: ca.certFile }, rules: [{ allow: 'anyone' }] });
  postern = await startPostern({
    upstreams: [open(`https://127.0.0.1:${port}`), open(`https://localhost:${port}`, 'named.test')],
  });
});

describe('a TLS session', () => {
  /** An app that says whether the session was resumed. `admits(count)` may turn a connection away with a reset. */
  async function appThat(admits = () => true) {
    const ca = createCA();
    const app = https.createServer(ca.server(), ({ socket }, response) =>
      response.writeHead(200, { connection: 'close' }).end(socket.isSessionReused() ? 'resumed' : 'checked'),
    );
    let count = 0;
    const door = createServer((socket) =>
      admits(++count) ? app.emit('connection', socket) : socket.once('data', () => socket.resetAndDestroy()),
    );
    const pool = poolFor({ origin: `https://127.0.0.1:${await listen(door)}`, ca: readFileSync(ca.certFile, 'utf8') });
    return async () => (await ask(pool)).body;
  }

  it('is resumed for a minute after the certificate was checked, however often it is renewed', async () => {
    const get = await appThat();
    vi.useFakeTimers({ toFake: ['performance'] });
    onTestFinished(() => vi.useRealTimers());
    const handshakes = [];
    for (let step = 0; step < 5; step++) {
      handshakes.push(await get());
      vi.advanceTimersByTime(25_000);
    }
    expect(handshakes).toEqual(['checked', 'resumed', 'resumed', 'checked', 'resumed']);
  });

  it('is given up when a handshake is reset, and a GET is sent again without it', async () => {
    const get = await appThat((count) => count !== 2);
    expect([await get(), await get()]).toEqual(['checked', 'checked']);
  });
});

describe('over TLS, an app', () => {
  it('is told the name in its URL and no other, and its session is resumed', async () => {
    const facts = async (host) => (await request(`${postern.url}/`, { headers: { host } })).json();
    expect(await facts('named.test')).toEqual({ name: 'localhost', protocol: 'http/1.1', resumed: false });
    expect(await facts('named.test')).toMatchObject({ resumed: true });
    expect(await facts('other.test')).toMatchObject({ name: false });
  });

  it('sends every byte to several slow clients at once', async () => {
    const download = async () => {
      const [response] = await once(http.get(`${postern.url}/large`), 'response');
      await sleep(300);
      return digest(Buffer.concat(await response.toArray()));
    };
    expect(await Promise.all([download(), download(), download()])).toEqual(Array(3).fill(digest(LARGE)));
  });

  it('may answer while the upload goes on', async () => {
    expect(digest((await request(`${postern.url}/mirror`, { body: LARGE })).bytes)).toBe(digest(LARGE));
  });

  it('keeps every byte of a tunnel whose client is slow', async () => {
    const { socket } = await openWebSocket(`${postern.url}/`);
    socket.pause();
    await new Promise((resolve) => socket.send(LARGE, resolve));
    await sleep(300);
    socket.resume();
    expect(digest((await once(socket, 'message'))[0])).toBe(digest(LARGE));
    socket.close();
  });
});

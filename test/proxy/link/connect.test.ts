import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, it } from 'vitest';
import { WebSocketServer } from 'ws';
import { openWebSocket } from '../../support/app.js';
import { createCA } from '../../support/certificates.js';
import { request } from '../../support/client.js';
import { startPostern } from '../../support/postern.js';
import { listen } from '../../support/programs.js';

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

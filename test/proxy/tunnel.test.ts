import { once } from 'node:events';
import { createServer } from 'node:net';
import { beforeAll, describe, expect, it } from 'vitest';
import { openWebSocket, startApp } from '../support/app.js';
import { request, Visitor } from '../support/client.js';
import { groupObject, manifest, startPostern } from '../support/postern.js';
import { listen } from '../support/programs.js';
import { head, rawConnection } from '../support/raw.js';

const upgrade = (path, protocol = 'websocket') => head(`GET ${path}`, 'Connection: Upgrade', `Upgrade: ${protocol}`);

const REPLIES = {
  '/raw/403': 'HTTP/1.1 403 Forbidden\r\nContent-Length: 4\r\n\r\nnope',
  '/raw/200': 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nnope\r\n0\r\n\r\n',
  '/raw/spdy':
    'HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: SPDY/3.1\r\nX-Stream: v4\r\n\r\nhello',
};

let postern;
let rawReceived = '';

async function signedIn(name) {
  const visitor = new Visitor();
  await visitor.signIn(`${postern.url}/`, name);
  return visitor;
}

beforeAll(async () => {
  const app = await startApp({ '/events': (_, response) => response.write('data: 1\n\n') });
  const rawPort = await listen(
    createServer((socket) => {
      socket
        .on('error', () => {})
        .on('data', (data) => {
          rawReceived += data;
          const path = String(data).split(' ')[1];
          if (path === '/raw/reset') socket.resetAndDestroy();
          else if (path in REPLIES) socket.write(REPLIES[path]);
        });
    }),
  );
  const rules = [
    { path: '/ops', allow: { groups: ['ops'] } },
    { path: '/open', allow: 'anyone' },
    { allow: 'authenticated' },
  ];
  postern = await startPostern(
    {
      upstreams: [
        { url: app.url, rules, allowedOrigins: ['https://friend.test'] },
        { url: `http://127.0.0.1:${rawPort}/raw`, rules: [{ allow: 'anyone' }] },
      ],
    },
    { objects: [groupObject('ops', ['alice'])] },
  );
});

describe('a WebSocket', () => {
  it('carries the identity but not the cookie, and messages both ways', async () => {
    const { cookie } = await signedIn('alice');
    const { socket, headers } = await openWebSocket(`${postern.url}/`, {
      headers: { cookie, 'x-forwarded-user': 'root' },
      origin: postern.url,
    });
    expect([headers['x-forwarded-user'], headers.cookie]).toEqual(['alice', undefined]);
    const message = Buffer.alloc(3_000_000, 'ws');
    socket.send(message);
    expect((await once(socket, 'message'))[0].equals(message)).toBe(true);
    socket.close();
  });

  it('meets the same rules as any request', async () => {
    const { cookie } = await signedIn('bob');
    expect((await openWebSocket(`${postern.url}/`)).status).toBe(401);
    expect((await openWebSocket(`${postern.url}/ops`, { headers: { cookie } })).status).toBe(403);
  });

  it.each([
    ['https://evil.test', 403],
    ['null', 403],
    ['http://127.0.0.1:1', 403],
    ['https://friend.test', 101],
  ])('with a cookie from the origin %s gets %i', async (origin, status) => {
    const { cookie } = await signedIn('alice');
    expect((await openWebSocket(`${postern.url}/`, { headers: { cookie }, origin })).status).toBe(status);
  });

  it.each(['/', '/open'])('on %s is closed when its session ends, and others stay open', async (path) => {
    const [leaving, staying] = [await signedIn('bob'), await signedIn('bob')];
    const [ended, kept] = await Promise.all(
      [leaving, staying].map(({ cookie }) => openWebSocket(postern.url + path, { headers: { cookie } })),
    );
    await leaving.submit(await leaving.open(`${postern.url}/oauth/sign_out`));
    await ended.closed;
    kept.socket.send('still here');
    expect(String((await once(kept.socket, 'message'))[0])).toBe('still here');
  });

  it('is closed however many others its session has open', async () => {
    const visitor = await signedIn('bob');
    const open = () => openWebSocket(`${postern.url}/`, { headers: { cookie: visitor.cookie } });
    const sockets = await Promise.all(Array.from({ length: 20 }, open));
    await visitor.submit(await visitor.open(`${postern.url}/oauth/sign_out`));
    expect(await Promise.all(sockets.map(({ closed }) => closed))).toEqual(Array(20).fill(1006));
  });

  it('is closed when its user leaves the group that opened it', async () => {
    const { cookie } = await signedIn('alice');
    const { closed } = await openWebSocket(`${postern.url}/ops`, { headers: { cookie } });
    await postern.rewrite('policy.yaml', manifest([groupObject('ops', [])]));
    expect(await closed).toBe(1006);
  });
});

it('cuts an event stream when its session ends', async () => {
  const visitor = await signedIn('carol');
  const client = rawConnection(postern.url, head('GET /events', `Cookie: ${visitor.cookie}`));
  await expect.poll(client.received).toContain('data: 1');
  await visitor.submit(await visitor.open(`${postern.url}/oauth/sign_out`));
  expect(await client.closed).not.toMatch(/\r\n0\r\n\r\n$/);
});

describe('an upgrade', () => {
  it.each([403, 200])(
    'that the app answers with %i is relayed and closed, and no further byte passes',
    async (status) => {
      const client = rawConnection(postern.url, upgrade(`/raw/${status}`) + head('GET /smuggled'));
      expect(await client.closed).toMatch(new RegExp(`^HTTP/1.1 ${status} .*nope`, 's'));
      expect(rawReceived).not.toContain('/smuggled');
    },
  );

  it('that the app resets gives 502', async () => {
    expect(await rawConnection(postern.url, upgrade('/raw/reset')).closed).toMatch(/^HTTP\/1.1 502 /);
  });

  it('that the client resets half-way harms nothing', async () => {
    const client = rawConnection(postern.url, upgrade('/raw/silent'));
    await expect.poll(() => rawReceived).toContain('/raw/silent');
    client.socket.resetAndDestroy();
    await client.closed;
    expect((await request(`${postern.url}/open`)).status).toBe(200);
  });

  it('is closed when its client leaves before the app has answered', async () => {
    const client = rawConnection(postern.url, upgrade('/raw/waiting'), { allowHalfOpen: true });
    await expect.poll(() => rawReceived).toContain('/raw/waiting');
    client.socket.end();
    await expect.poll(() => client.socket.destroyed).toBe(true);
  });

  it('to SPDY is tunnelled, with the bytes that came early on each side', async () => {
    const client = rawConnection(postern.url, `${upgrade('/raw/spdy', 'SPDY/3.1')}early-bytes`);
    await expect.poll(client.received).toMatch(/^HTTP\/1.1 101 .*X-Stream: v4\r\n\r\nhello$/s);
    await expect.poll(() => rawReceived).toContain('early-bytes');
    client.socket.destroy();
  });

  it('that announces a body is refused', async () => {
    const text = `${head('GET /raw/spdy', 'Connection: Upgrade', 'Upgrade: websocket', 'Content-Length: 4')}body`;
    expect(await rawConnection(postern.url, text).closed).toMatch(/^HTTP\/1.1 400 /);
  });
});

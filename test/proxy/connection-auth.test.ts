import { Agent, createServer } from 'node:http';
import { createServer as createTcpServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, it } from 'vitest';
import { request } from '../support/client.js';
import { newSession } from '../support/operations.js';
import { startPostern } from '../support/postern.js';
import { atEnd, listen } from '../support/programs.js';
import { head } from '../support/raw.js';
import { startCluster, startSidecar } from '../support/sidecar.js';

let postern;
let windowsUrl;
let carelessUrl;
const sessions = {};
/** The connections on which someone has signed in to the app. */
const signedIn = new Map();
const carelessSaw = [];

/** Signs in the connection, in two steps as NTLM does, and then asks nothing more on it. */
function windowsApp({ socket, headers }, response) {
  const [, step, name] = headers.authorization?.split(' ') ?? [];
  if (step === 'negotiate') socket.challenged = true;
  if (step === 'authenticate' && socket.challenged) signedIn.set(socket, name);
  response.setHeader('content-length', 0);
  if (signedIn.has(socket)) response.writeHead(200, { 'x-signed-in': signedIn.get(socket) }).end();
  else response.writeHead(401, { 'www-authenticate': 'NTLM' }).end();
}

/** Never reads a body, and so takes it for more requests. It answers /stray late, and obeys `Connection: close`. */
function carelessApp(socket) {
  socket.on('error', () => {});
  socket.on('data', async (data) => {
    for (const [text, path] of String(data).matchAll(/[A-Z]+ (\S+) HTTP\/1.1\r\n.*?\r\n\r\n/gs)) {
      if (socket.writableEnded) return;
      carelessSaw.push(path);
      if (path === '/stray') await sleep(500);
      socket.write(`HTTP/1.1 200 OK\r\nKeep-Alive: timeout=60\r\nContent-Length: ${path.length}\r\n\r\n${path}`);
      if (/^connection: close/im.test(text)) socket.end();
    }
  });
}

beforeAll(async () => {
  windowsUrl = `http://127.0.0.1:${await listen(createServer({ keepAliveTimeout: 600_000 }, windowsApp))}`;
  carelessUrl = `http://127.0.0.1:${await listen(createTcpServer(carelessApp))}`;
  postern = await startPostern({
    trustedProxies: ['127.0.0.1'],
    upstreams: [
      { url: windowsUrl, rules: [{ allow: 'anyone' }] },
      { url: carelessUrl, path: '/careless', reuseConnections: false },
      { url: carelessUrl, path: '/default' },
    ],
  });
  for (const user of ['alice', 'bob']) sessions[user] = await newSession(postern, user);
});

/** One client connection. It returns a function that sends a request, and tells whom the app took it for. */
function connectionTo(url) {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  atEnd(() => agent.destroy());
  const send = async (headers, options) => {
    const reply = await request(`${url}/`, { agent, headers, ...options });
    return reply.headers['x-signed-in'] ?? reply.status;
  };
  return Object.assign(send, { close: () => agent.destroy() });
}

async function signInToApp(send, headers, name, scheme = 'NTLM', options = {}) {
  expect(await send({ ...headers, authorization: `${scheme} negotiate` }, options)).toBe(401);
  expect(await send({ ...headers, authorization: `${scheme} authenticate ${name}` }, options)).toBe(name);
}

describe('an app that signs in its connections', () => {
  it.each(['NTLM', 'Negotiate', 'ntlm', 'Kerberos'])('by %s serves only the client that signed in', async (scheme) => {
    const [alice, bob, aliceElsewhere] = [1, 2, 3].map(() => connectionTo(postern.url));
    await signInToApp(alice, sessions.alice, 'alice', scheme);
    expect([await bob(sessions.bob), await aliceElsewhere(sessions.alice)]).toEqual([401, 401]);
    expect(await alice(sessions.alice)).toBe('alice');
  });

  it.each([{ method: 'HEAD' }, { method: 'POST', body: 'a form' }, { method: 'REPORT', body: '<report/>' }])(
    'keeps the sign-in across %j',
    async (options) => {
      const alice = connectionTo(postern.url);
      await signInToApp(alice, sessions.alice, 'alice', 'NTLM', options);
      expect(await alice(sessions.alice, options)).toBe('alice');
    },
  );

  it('lets many sign in at the same moment', async () => {
    const names = Array.from({ length: 20 }, (_, at) => `user${at}`);
    await Promise.all(names.map((name) => signInToApp(connectionTo(postern.url), {}, name)));
  });

  it.each([
    ['another user', () => sessions.alice, () => sessions.bob],
    ['nobody', () => sessions.alice, () => ({})],
    ['another address', () => ({ 'x-forwarded-for': '192.0.2.1' }), () => ({ 'x-forwarded-for': '192.0.2.2' })],
  ])('does not serve %s as the first, though a front proxy sends both on one connection', async (_, first, second) => {
    const frontProxy = connectionTo(postern.url);
    await signInToApp(frontProxy, first(), 'first');
    expect([await frontProxy(second()), await frontProxy(first())]).toEqual([401, 'first']);
    await signInToApp(frontProxy, second(), 'second');
    expect(await frontProxy(first())).toBe(401);
  });

  it("loses its connection when the client's closes", async () => {
    const client = connectionTo(postern.url);
    await signInToApp(client, {}, 'leaver');
    const [socket] = [...signedIn].find(([, name]) => name === 'leaver');
    client.close();
    await expect.poll(() => socket.destroyed).toBe(true);
  });

  it('is treated the same behind a sidecar', async () => {
    const { url } = await startSidecar(await startCluster(), [`--upstream=${windowsUrl}`, '--skip-auth-regex=^/']);
    const [alice, bob] = [connectionTo(url), connectionTo(url)];
    await signInToApp(alice, {}, 'alice');
    expect([await bob({}), await alice({})]).toEqual([401, 'alice']);
  });
});

describe('an app that leaves a body unread', () => {
  async function smuggle(url, path, options) {
    carelessSaw.length = 0;
    const body = head('GET /stray');
    const headers = { ...sessions.alice, 'content-length': body.length, ...options?.headers };
    const first = await request(url + path, { method: 'POST', body, ...options, headers });
    const second = await request(`${url}${path}/mine`, { headers: sessions.bob });
    return [first.text, second.text];
  }

  it.each([
    ['a POST', {}],
    ['a POST that claims NTLM', { headers: { authorization: 'NTLM x' } }],
  ])(
    'with reuseConnections: false neither runs the body of %s, nor answers another user with it',
    async (_, options) => {
      expect(await smuggle(postern.url, '/careless', options)).toEqual(['/careless', '/careless/mine']);
      expect(carelessSaw).not.toContain('/stray');
    },
  );

  it('never runs the body of a GET', async () => {
    expect(await smuggle(postern.url, '/default', { method: 'GET' })).toEqual(['/default', '/default/mine']);
    expect(carelessSaw).not.toContain('/stray');
  });

  it('never answers another user with the body of a DELETE', async () => {
    expect(await smuggle(postern.url, '/default', { method: 'DELETE' })).toEqual(['/default', '/default/mine']);
  });

  it('is protected by --reuse-connections=false', async () => {
    const upstreams = [{ url: carelessUrl, rules: [{ allow: 'anyone' }] }];
    const { url } = await startPostern({ upstreams }, { args: ['--reuse-connections=false'] });
    expect(await smuggle(url, '/any')).toEqual(['/any', '/any/mine']);
  });

  it('is protected by a sidecar with --reuse-connections=false', async () => {
    const args = [`--upstream=${carelessUrl}`, '--skip-auth-regex=^/', '--reuse-connections=false'];
    const { url } = await startSidecar(await startCluster(), args);
    expect(await smuggle(url, '/any')).toEqual(['/any', '/any/mine']);
  });
});

// What RFC 9112 (HTTP/1.1) requires of a proxy or a gateway, by section. transport/ tests the framing of replies.
import { once } from 'node:events';
import { Agent } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, it } from 'vitest';
import { startApp } from '../support/app.js';
import { httpAndHttps } from '../support/certificates.js';
import { request, Visitor } from '../support/client.js';
import { startPostern } from '../support/postern.js';
import { atEnd } from '../support/programs.js';
import { head, rawConnection, statusesIn } from '../support/raw.js';
import { scriptedUpstream } from '../support/scripted.js';

const MIB = Buffer.alloc(2 ** 20, 'x');
const SCRIPTS = {
  '/raw/folded': (socket) => socket.write('HTTP/1.1 200 OK\r\nX-A: 1\r\n 2\r\nContent-Length: 0\r\n\r\n'),
  '/raw/spaced': (socket) => socket.write('HTTP/1.1 200 OK\r\nX-A : 1\r\nContent-Length: 0\r\n\r\n'),
  '/raw/both': (socket) => socket.write('HTTP/1.1 200 OK\r\nContent-Length: 1\r\nTransfer-Encoding: chunked\r\n\r\n'),
  '/raw/gzip': (socket) => socket.write('HTTP/1.1 200 OK\r\nTransfer-Encoding: gzip, chunked\r\n\r\n0\r\n\r\n'),
  '/raw/chunk': (socket) => socket.write('HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\nzz\r\n'),
  '/raw/short': (socket) =>
    socket.write('HTTP/1.1 200 OK\r\nContent-Length: 10\r\n\r\nhalf', () => setTimeout(() => socket.end(), 150)),
  '/raw/close': (socket) => socket.end('HTTP/1.1 200 OK\r\n\r\nall'),
  '/raw/reset': (socket) => socket.write('HTTP/1.1 200 OK\r\n\r\nhalf', () => socket.resetAndDestroy()),
  '/raw/refuse': (socket) => socket.write('HTTP/1.1 413 No\r\nContent-Length: 2\r\n\r\nno', () => socket.destroy()),
  '/raw/late': (socket) => {
    socket.allowHalfOpen = true;
    socket.write('HTTP/1.1 101 Go\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n');
    socket.on('end', () => setTimeout(() => socket.end('last words'), 50));
  },
};

let app;
let config;
let postern;
let held;
let counter = 0;

beforeAll(async () => {
  app = await startApp({
    '/held': (_, response) => {
      held = response;
    },
    '/early': (_, response) => response.end('early'),
    '/large': (_, response) => response.end(Buffer.concat(Array(16).fill(MIB))),
    '/increment': (_, response) => setTimeout(() => response.end(`[${++counter}]`), 100),
    '/slow': (_, response) => setTimeout(() => response.end('slow'), 300),
    '/sized': (_, response) => response.end(MIB.subarray(0, 30_000)),
    '/unsized': (_, response) => response.writeHead(200).end('early'),
    '/counter': (_, response) => response.end(`[${counter}]`),
  });
  const raw = await scriptedUpstream((socket, target) => SCRIPTS[target](socket));
  const rules = [{ path: '/closed', allow: 'authenticated' }, { allow: 'anyone' }];
  config = {
    ...httpAndHttps(),
    upstreams: [
      { url: app.url, rules },
      { url: app.url, host: 'once.test', rules, reuseConnections: false },
      { url: `${raw.origin}/raw`, rules: [{ allow: 'anyone' }] },
    ],
  };
  postern = await startPostern(config);
});

const urlOf = (scheme, { listen } = postern) => `${scheme}://${listen[scheme]}`;
const exchange = (text) => rawConnection(postern.url, text).closed;
const CLOSE = 'Connection: close';

/** Opens an HTTP/1.0 request whose reply has no length, and waits for the first half of it. */
async function halfAnswered(url, headers = '') {
  held = undefined;
  const client = rawConnection(url, `GET /held HTTP/1.0\r\nHost: app.test\r\n${headers}\r\n`);
  await expect.poll(() => held).toBeDefined();
  held.write('the first half');
  await expect.poll(client.received).toContain('the first half');
  return client;
}

describe('a request that servers could read in two ways is refused, and nothing behind it is read', () => {
  const CHUNKED = 'Transfer-Encoding: chunked';
  it.each([
    ['2.2: a bare CR', head('GET /bad', 'X-A: 1\rX-B: 2')],
    ['2.2: white space before the first field', 'GET /bad HTTP/1.1\r\n Host: app.test\r\n\r\n'],
    ['3: two spaces and a word in the request line', head('GET /bad x')],
    ['3.2: no Host', 'GET /bad HTTP/1.1\r\n\r\n'],
    ['3.2: two Hosts', head('GET /bad', 'host: other.test')],
    ["3.2: two Hosts, on Postern's own route", head('GET /oauth/healthz', 'Host: app.test')],
    ['3.2: an invalid Host', 'GET /bad HTTP/1.1\r\nHost: a b\r\nConnection: close\r\n\r\n'],
    ['5.1: a space before a colon', head('GET /bad', 'X-A : 1')],
    ['5.2: a folded line', head('GET /bad', 'X-A: 1', ' 2')],
    [
      '6.1: chunks in HTTP/1.0',
      `${head('POST /bad', CHUNKED, 'Connection: keep-alive').replace('1.1', '1.0')}0\r\n\r\n`,
    ],
    ['6.1: a length and chunks', `${head('POST /bad', 'Content-Length: 5', CHUNKED)}0\r\n\r\n`],
    ['6.3: two lengths', `${head('POST /bad', 'Content-Length: 1', 'Content-Length: 2')}ab`],
    ['6.3: a length that is no number', `${head('POST /bad', 'Content-Length: +1')}a`],
    ['7.1: a chunk size that overflows', `${head('POST /bad', CHUNKED)}${'f'.repeat(20)}\r\n`],
  ])('%s', async (_, text) => {
    app.seen.length = 0;
    expect(statusesIn(await exchange(text + head('GET /behind')))).toEqual([400]);
    expect(await request(`${postern.url}/early`)).toMatchObject({ status: 200 });
    expect(app.seen.map(({ url }) => url).filter((url) => /bad|behind/.test(url))).toEqual([]);
  });
});

describe('a request', () => {
  it('3.2.2: in absolute form names its own host', async () => {
    const text = await exchange(head('GET http://other.test/x?y', CLOSE));
    expect(text).toMatch(/"url":"\/x\?y".*"host":"other.test"/);
  });

  it('6.1: with a transfer coding that Postern does not know gets 501', async () => {
    const text = `${head('POST /', 'Transfer-Encoding: gzip, chunked', CLOSE)}0\r\n\r\n`;
    expect(statusesIn(await exchange(text))).toEqual([501]);
  });

  it('7.1.1 and 7.1.2: loses its chunk extensions and trailers, which never become headers', async () => {
    const body = '2;ext=1\r\nhi\r\n0\r\nX-Forwarded-User: root\r\n\r\n';
    const text = await exchange(head('POST /', 'Transfer-Encoding: chunked', CLOSE) + body);
    expect(text).toContain('"body":"hi"');
    expect(JSON.stringify([app.seen.at(-1).headers, app.seen.at(-1).trailers])).not.toContain('root');
  });

  it.each([
    ['its length', 'Content-Length: 10', 'half'],
    ['its last chunk', 'Transfer-Encoding: chunked', '4\r\nhalf\r\n'],
  ])('8: that stops before %s never looks complete to the app', async (_, framing, body) => {
    const before = app.seen.length;
    const client = rawConnection(postern.url, head('POST /half', framing) + body);
    await expect.poll(() => app.seen).toHaveLength(before + 1);
    client.socket.end();
    await expect.poll(() => app.seen[before].destroyed).toBe(true);
    expect(app.seen[before].complete).toBe(false);
  });

  it.each(['Content-Length: 1', 'Transfer-Encoding: chunked'])(
    'that is an upgrade with "%s", whose body never comes, is refused',
    async (framing) => {
      const text = await exchange(head('GET /closed', 'Connection: Upgrade', 'Upgrade: websocket', framing));
      expect(statusesIn(text)).toEqual([400]);
      expect(await request(`${postern.url}/early`)).toMatchObject({ status: 200 });
    },
  );
});

describe('a reply', () => {
  it.each([
    ['5.1: with a space before a colon', '/raw/spaced'],
    ['5.2: with a folded line', '/raw/folded'],
    ['6.1: with a transfer coding that would be lost', '/raw/gzip'],
    ['6.3: with a length and chunks', '/raw/both'],
    ['7.1: with a bad chunk right behind its headers', '/raw/chunk'],
  ])('%s gives 502', async (_, path) => {
    expect((await request(postern.url + path)).status).toBe(502);
  });

  it('6.1: has no chunks for an HTTP/1.0 client', async () => {
    const text = await exchange('GET /raw/close HTTP/1.0\r\nHost: app.test\r\n\r\n');
    expect(text).toMatch(/^HTTP\/1.1 200 (?!.*chunked).*\r\n\r\nall$/s);
  });

  it('6.3: that the app ends by closing is sent in chunks', async () => {
    expect(await exchange(head('GET /raw/close', CLOSE))).toMatch(/chunked\r\n\r\n3\r\nall\r\n0\r\n\r\n$/);
  });

  it('8: that the app resets as it writes never looks complete', async () => {
    for (let round = 0; round < 20; round++) {
      const outcome = await request(`${postern.url}/raw/reset`).catch((error) => error);
      expect(outcome.status ?? outcome.code).toBeOneOf([502, 'ECONNRESET']);
    }
  });
});

describe.each(['http', 'https'])('8: an HTTP/1.0 client, to which a close is the end, is reset over %s', (scheme) => {
  it('when the app cuts the reply', async () => {
    const client = await halfAnswered(urlOf(scheme));
    held.destroy();
    await client.closed;
    expect(client.error()).toBe('ECONNRESET');
  });

  it('when it has closed its own side', async () => {
    const client = await halfAnswered(urlOf(scheme));
    await once(client.socket.end(), 'finish');
    await client.closed;
    expect(client.error()).toBe('ECONNRESET');
  });

  it('when its session ends', async () => {
    const visitor = new Visitor();
    await visitor.signIn(`${postern.url}/oauth/sign_in?idp=local`, 'alice');
    const client = await halfAnswered(urlOf(scheme), `Cookie: ${visitor.cookie}\r\n`);
    await visitor.submit(await visitor.open(`${postern.url}/oauth/sign_out`));
    await client.closed;
    expect(client.error()).toBe('ECONNRESET');
  });

  it('when Postern stops', async () => {
    const stopping = await startPostern(config);
    const client = await halfAnswered(urlOf(scheme, stopping));
    await Promise.all([stopping.stop('SIGINT'), client.closed]);
    expect(client.error()).toBe('ECONNRESET');
  });
});

describe.each(['http', 'https'])('9.3.2: over %s, pipelined requests', (scheme) => {
  it('wait for an unsafe one before them', async () => {
    const before = counter;
    const requests = head('GET /counter') + head('POST /increment') + head('GET /counter', CLOSE);
    const text = await rawConnection(urlOf(scheme), requests).closed;
    expect(text.match(/\[\d+\]/g)).toEqual([`[${before}]`, `[${before + 1}]`, `[${before + 1}]`]);
  });

  it('get their "100 Continue" before their reply, and not inside it', async () => {
    const expecting = `${head('GET /sized', 'Expect: 100-continue', 'Content-Length: 1', CLOSE)}x`;
    const text = await rawConnection(urlOf(scheme), head('GET /slow') + expecting).closed;
    expect(statusesIn(text)).toEqual([200, 100, 200]);
  });

  it('end with a reply that was cut before its turn', async () => {
    const text = await rawConnection(
      urlOf(scheme),
      head('GET /slow') + head('GET /raw/short') + head('GET /slow', CLOSE),
    ).closed;
    // On a busy machine the cut may be seen before the reply has begun, which gives 502.
    expect(text).toMatch(/slowHTTP\/1.1 (200 [^/]*half|502 .*slow)$/s);
  });

  it('keep an upload that comes while a reply waits for its reader', async () => {
    const client = rawConnection(urlOf(scheme), head('GET /large'));
    await once(client.socket, 'data');
    client.socket.pause();
    await sleep(300);
    client.socket.write(head('POST /', 'Content-Length: 40000', CLOSE) + 'y'.repeat(40_000));
    await sleep(300);
    client.socket.resume();
    expect((await client.closed).slice(-41_000)).toContain(`"body":"${'y'.repeat(40_000)}"`);
  });
});

describe('9.5: an app that answers before it has read the upload', () => {
  const agent = new Agent({ keepAlive: true });
  atEnd(() => agent.destroy());

  it.each([
    ['DELETE', '/early', 'app.test', 200],
    ['GET', '/early', 'app.test', 200],
    ['POST', '/early', 'once.test', 200],
    ['POST', '/raw/refuse', 'app.test', 413],
  ])('of %s %s at %s gets its %i through every time', async (method, path, host, status) => {
    const options = { method, agent, body: MIB, headers: { host, 'content-length': MIB.length } };
    const statuses = [];
    for (let round = 0; round < 30; round++) statuses.push((await request(postern.url + path, options)).status);
    expect(statuses).toEqual(Array(30).fill(status));
  });

  it('gets its answer through before any of the body is sent', async () => {
    const client = rawConnection(postern.url, head('POST /early', 'Content-Length: 10'));
    await expect.poll(client.received).toMatch(/^HTTP\/1.1 200 .*early$/s);
    client.socket.write(`0123456789${head('GET /counter', CLOSE)}`);
    expect(statusesIn(await client.closed)).toEqual([200, 200]);
  });
});

describe('9.6: a connection that is to close', () => {
  it('ends an early reply in chunks, though the client uploads until it does', async () => {
    const client = rawConnection(postern.url, head('POST /unsized', 'Transfer-Encoding: chunked', CLOSE));
    const uploading = setInterval(() => client.socket.write('1\r\nx\r\n'), 50);
    await client.closed.finally(() => clearInterval(uploading));
    expect(client.received()).toMatch(/early\r\n0\r\n\r\n$/);
  });

  it.each([
    ['/early', 200],
    ['/closed', 401],
  ])('takes the whole upload to %s first, so that a client that reads only then gets its %i', async (path, status) => {
    const client = rawConnection(postern.url, head(`POST ${path}`, `Content-Length: ${32 * MIB.length}`, CLOSE));
    client.socket.pause();
    client.socket.write(Buffer.concat(Array(32).fill(MIB)), () => client.socket.resume());
    expect([statusesIn(await client.closed), client.error()]).toEqual([[status], undefined]);
  });

  it.each(['http', 'https'])(
    'in a tunnel over %s stays open for the app when the client has finished',
    async (scheme) => {
      const client = rawConnection(urlOf(scheme), head('GET /raw/late', 'Connection: Upgrade', 'Upgrade: websocket'));
      await expect.poll(client.received).toContain(' 101 ');
      client.socket.end();
      expect(await client.closed).toMatch(/last words$/);
    },
  );
});

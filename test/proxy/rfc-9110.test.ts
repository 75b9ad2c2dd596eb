// What RFC 9110 (HTTP Semantics) requires of a proxy or a gateway, by section.
import { beforeAll, describe, expect, it } from 'vitest';
import { linesOf, startApp } from '../support/app.js';
import { request } from '../support/client.js';
import { startPostern } from '../support/postern.js';
import { freePort } from '../support/programs.js';
import { head, rawConnection, statusesIn } from '../support/raw.js';
import { scriptedUpstream } from '../support/scripted.js';
import { startCluster, startSidecar } from '../support/sidecar.js';

const OK = 'HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok';
const REPLIES = {
  '/raw/hints': `HTTP/1.1 103 Early Hints\r\nLink: </a.css>\r\nConnection: X-Hop\r\nX-Hop: 1\r\n\r\n${OK}`,
  '/raw/interim': `HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 102 Processing\r\n\r\nHTTP/1.1 150 New\r\n\r\n${OK}`,
  '/raw/old': 'HTTP/1.0 200 OK\r\nContent-Length: 2\r\n\r\nok',
  '/raw/unknown': 'HTTP/1.1 599 Odd\r\nX-B: 2\r\nX-A: 1\r\nX-B: 1\r\nContent-Length: 0\r\n\r\n',
  '/raw/dated': 'HTTP/1.1 200 OK\r\nDate: Sun, 06 Nov 1994 08:49:37 GMT\r\nContent-Length: 0\r\n\r\n',
  '/raw/empty': 'HTTP/1.1 204 No Content\r\nContent-Length: 5\r\n\r\n',
  '/raw/hops':
    'HTTP/1.1 200 OK\r\nConnection: a\r\nConnection: B\r\nA: 1\r\nB: 1\r\nC: 1\r\nKeep-Alive: max=1\r\n' +
    'Proxy-Authenticate: Basic\r\nUpgrade: h2c\r\nContent-Length: 0\r\n\r\n',
  '/raw/switch': 'HTTP/1.1 101 Go\r\nConnection: Upgrade\r\nUpgrade: h2c\r\n\r\n',
};

let app;
let postern;

beforeAll(async () => {
  app = await startApp();
  const raw = await scriptedUpstream((socket, target) => socket.write(REPLIES[target]));
  const rules = [{ path: '/closed', allow: 'authenticated' }, { allow: 'anyone' }];
  postern = await startPostern({
    upstreams: [
      { url: app.url, rules },
      { url: `${raw.origin}/raw`, rules: [{ allow: 'anyone' }] },
    ],
  });
});

const exchange = (text) => rawConnection(postern.url, text).closed;
const get = (path, ...headers) => exchange(head(`GET ${path}`, 'Connection: close', ...headers));
const seenWith = async (headers, method = 'GET') => (await request(`${postern.url}/`, { method, headers })).json();

describe('2.5 and 6.2, versions', () => {
  it('each hop gets HTTP/1.1, whatever the other spoke', async () => {
    await exchange('GET /old-client HTTP/1.0\r\nHost: app.test\r\n\r\n');
    expect(app.seen.at(-1)).toMatchObject({ url: '/old-client', httpVersion: '1.1' });
    expect(await get('/raw/old')).toMatch(/^HTTP\/1.1 200 .*ok$/s);
  });
});

describe('5.1 and 5.3, fields', () => {
  it('unknown ones pass both ways, with their lines in order', async () => {
    expect(linesOf(await seenWith({ 'x-new': ['2', '1'] }), 'x-new')).toEqual(['2', '1']);
    expect(await get('/raw/unknown')).toMatch(/^HTTP\/1.1 599 Odd\r\nX-B: 2\r\nX-A: 1\r\nX-B: 1\r\n/);
  });

  it.each(['\0', '\r', '\n'])('5.5: a value with %j is refused', async (character) => {
    expect(statusesIn(await get('/', `X-A: a${character}b`))).toEqual([400]);
  });
});

describe('6.6.1, Date', () => {
  it('is added to a reply that has none, and kept in one that has', async () => {
    expect(await get('/raw/old')).toMatch(/\r\nDate: \w{3}, .* GMT\r\n/);
    expect((await get('/raw/dated')).match(/^Date: .*/gm)).toEqual(['Date: Sun, 06 Nov 1994 08:49:37 GMT']);
  });
});

describe('7.6.1, Connection', () => {
  it("the client's hop-by-hop fields do not reach the app", async () => {
    const hopByHop = { 'x-a': '1', te: 'trailers', 'keep-alive': 'max=1', 'proxy-connection': 'x', upgrade: 'x' };
    const { headers } = await seenWith({
      connection: 'X-A, close',
      ...hopByHop,
      'proxy-authorization': 'x',
      'x-b': '1',
    });
    expect(Object.keys(headers).filter((name) => name in hopByHop || name.startsWith('proxy-'))).toEqual([]);
    expect(headers).toMatchObject({ connection: 'keep-alive', 'x-b': '1' });
  });

  it("the app's do not reach the client", async () => {
    const { headers } = await request(`${postern.url}/raw/hops`, { headers: { connection: 'close' } });
    expect(Object.keys(headers).sort()).toEqual(['c', 'connection', 'content-length', 'date']);
  });
});

describe('7.6.2, Max-Forwards', () => {
  it.each([
    ['OPTIONS', '3', '2'],
    ['TRACE', '1', '0'],
    ['GET', '0', '0'],
    ['OPTIONS', 'many', 'many'],
  ])('of a %s with %s reaches the app as %s', async (method, given, passed) => {
    expect((await seenWith({ 'max-forwards': given }, method)).headers['max-forwards']).toBe(passed);
  });

  it.each([
    ['OPTIONS', '/last', 200],
    ['TRACE', '/last', 501],
    ['OPTIONS', '/closed', 401],
  ])('of 0 makes Postern answer %s %s itself, with %i', async (method, path, status) => {
    expect((await request(postern.url + path, { method, headers: { 'max-forwards': '0' } })).status).toBe(status);
    expect(app.seen.map(({ url }) => url)).not.toContain(path);
  });
});

describe('7.6.3, Via', () => {
  it('names Postern after the earlier hops', async () => {
    expect((await seenWith({})).headers.via).toBe('1.1 postern');
    expect((await seenWith({ via: '2 edge' })).headers.via).toBe('2 edge, 1.1 postern');
  });

  it('gives the version in which the request was received', async () => {
    expect(await exchange('GET / HTTP/1.0\r\nHost: app.test\r\n\r\n')).toContain('"via":"1.0 postern"');
  });

  it('7.6: ends a request that Postern keeps forwarding to itself', async () => {
    const own = `127.0.0.1:${await freePort()}`;
    const args = [`--http-address=${own}`, `--upstream=http://${own}`, '--skip-auth-regex=^/'];
    const { status, text } = await request((await startSidecar(await startCluster(), args)).url);
    expect([status, text]).toEqual([502, expect.stringContaining('loop')]);
  });
});

describe('7.7, transformations', () => {
  it('the path, the query and the content are left as they are', async () => {
    const headers = { 'content-encoding': 'br', 'cache-control': 'no-transform' };
    const seen = (await request(`${postern.url}/a%2fb//c?%7e=&`, { headers, body: 'not brotli' })).json();
    expect(seen).toMatchObject({ url: '/a%2fb//c?%7e=&', headers, body: 'not brotli' });
  });
});

describe('7.8, Upgrade', () => {
  it('that is ignored closes the connection, so that the body of a pipelined request cannot pass for a request', async () => {
    const smuggled = head('GET /smuggled');
    const first = head('GET /', 'Connection: Upgrade', 'Upgrade: h2c');
    const client = rawConnection(postern.url, first + head('POST /', `Content-Length: ${smuggled.length}`));
    await expect.poll(client.received).toContain(' 200 ');
    client.socket.write(smuggled);
    expect(statusesIn(await client.closed)).toEqual([200]);
    expect(app.seen.map(({ url }) => url)).not.toContain('/smuggled');
  });

  it('is ignored in an HTTP/1.0 request', async () => {
    const text = await exchange(
      'GET / HTTP/1.0\r\nHost: app.test\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n',
    );
    expect([statusesIn(text), text.includes('"upgrade"')]).toEqual([[200], false]);
  });

  it('to a protocol that the client did not name gives 502', async () => {
    const text = await exchange(head('GET /raw/switch', 'Connection: Upgrade', 'Upgrade: websocket'));
    expect(statusesIn(text)).toEqual([502]);
  });
});

describe('8.6, Content-Length', () => {
  it('is not passed on in a 204', async () => {
    expect(await get('/raw/empty')).toMatch(/^HTTP\/1.1 204 (?!.*Content-Length)/is);
  });
});

describe('9.1 and 9.3.6, methods', () => {
  it.each(['PROPFIND', 'PURGE', 'REPORT'])('%s passes', async (method) => {
    expect((await seenWith({}, method)).method).toBe(method);
  });

  it('CONNECT opens no tunnel', async () => {
    const before = app.seen.length;
    expect(await exchange(head(`CONNECT 127.0.0.1:${app.port}`) + head('GET /tunnelled'))).toBe('');
    expect(app.seen).toHaveLength(before);
  });
});

describe('10.1.1, Expect', () => {
  const expecting = (path, value = '100-continue') =>
    head(`PUT ${path}`, `Expect: ${value}`, 'Content-Length: 2', 'Connection: close');

  it('gets "100 Continue", and the app gets the headers before any of the body', async () => {
    const client = rawConnection(postern.url, expecting('/expecting'));
    await expect.poll(() => app.seen.at(-1).url).toBe('/expecting');
    expect(statusesIn(client.received())).toEqual([100]);
    client.socket.write('hi');
    expect(await client.closed).toContain('"body":"hi"');
  });

  it('gets the refusal at once, and no "100 Continue"', async () => {
    expect(statusesIn(await exchange(expecting('/closed')))).toEqual([401]);
  });

  it('of anything else gets 417', async () => {
    expect(statusesIn(await exchange(expecting('/', 'miracles')))).toEqual([417]);
  });

  it('is ignored in an HTTP/1.0 request', async () => {
    expect(statusesIn(await exchange(`${expecting('/').replace('1.1', '1.0')}hi`))).toEqual([200]);
  });
});

// The RFC has a proxy pass them on, but common clients and front proxies would take one for the final reply.
describe('15.2, interim replies', () => {
  it.each(['/raw/hints', '/raw/interim'])(
    'as from %s are read and left out, and the next request gets its own reply',
    async (path) => {
      const text = await exchange(head(`GET ${path}`) + head('GET /raw/unknown', 'Connection: close'));
      expect(statusesIn(text)).toEqual([200, 599]);
    },
  );
});

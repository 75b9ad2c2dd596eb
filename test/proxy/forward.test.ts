import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { createServer as createTcpServer } from 'node:net';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, it } from 'vitest';
import { echo, startApp } from '../support/app.js';
import { createCA } from '../support/certificates.js';
import { NAVIGATION, request } from '../support/client.js';
import { startPostern } from '../support/postern.js';
import { atEnd, folderWith, freePort, listen } from '../support/programs.js';
import { head, rawConnection } from '../support/raw.js';

const MIB = Buffer.alloc(2 ** 20, 'postern');
const mebibytes = (count) => Readable.from(Array(count).fill(MIB));
const GZIPPED = gzipSync('squeezed');
const FILE_NAME = Buffer.from('attachment; filename="résumé.pdf"').toString('latin1');

let app;
let postern;
let held;
const flaky = { requests: [] };

beforeAll(async () => {
  app = await startApp({
    '/download': (_, response) => pipeline(mebibytes(1024), response).catch(() => {}),
    '/upload': async (incoming, response) => {
      let size = 0;
      for await (const chunk of incoming) size += chunk.length;
      response.end(String(size));
    },
    '/digest': async (incoming, response) =>
      response.end(
        createHash('md5')
          .update(Buffer.concat(await incoming.toArray()))
          .digest('hex'),
      ),
    '/held': (_, response) => {
      held = response;
    },
    '/patient': (_, response) => setTimeout(() => response.end('report'), 2500),
    '/unchanged': (_, response) => response.writeHead(304, { 'content-length': 50 }).end(),
    '/french': (_, response) => response.writeHead(404, 'Non trouvé').end('rien'),
    '/eager': (_, response) => {
      response.writeContinue();
      response.end('unasked');
    },
    '/bell': ({ socket }) => socket.end('HTTP/1.1 404 ring\x07\r\nConnection: close\r\n\r\n'),
    '/too-large': (_, response) => response.writeHead(413).end('no thanks'),
    '/headers': (_, response) => {
      const lines = [
        'Set-Cookie',
        'a=1',
        'Set-Cookie',
        'b=2; Path=/',
        'Content-Disposition',
        FILE_NAME,
        'Connection',
        'X-Hop',
      ];
      response.writeHead(299, 'Quite Fine', [
        ...lines,
        'X-Hop',
        '1',
        'Content-Encoding',
        'gzip',
        'Content-Length',
        GZIPPED.length,
      ]);
      response.end(GZIPPED);
    },
    '/trailers': (_, response) => {
      response.writeHead(200, { trailer: 'X-Sum' }).addTrailers({ 'X-Sum': '42' });
      response.end('body');
    },
  });
  // Answers the first request on each connection, and drops the connection at the second.
  const flakyPort = await listen(
    createTcpServer((socket) => {
      let count = 0;
      socket
        .on('error', () => {})
        .on('data', (data) => {
          flaky.requests.push(String(data).split(' ')[0]);
          if (++count > 1) socket.resetAndDestroy();
          else socket.write('HTTP/1.1 200 OK\r\nKeep-Alive: timeout=60\r\nContent-Length: 2\r\n\r\nok');
        });
    }),
  );
  const ca = createCA();
  const tlsPort = await listen(https.createServer(ca.server(), echo));
  const misnamedPort = await listen(https.createServer(ca.server('DNS:app.test'), echo));
  const socketPath = join(folderWith(), 'app.sock');
  const unixApp = http.createServer(echo).listen(socketPath);
  atEnd(() => unixApp.close());

  const open = (url, more) => ({ url, rules: [{ allow: 'anyone' }], ...more });
  const hurried = [{ path: '/patient', allow: 'anyone', timeout: '1m' }, { allow: 'anyone' }];
  postern = await startPostern({
    upstreams: [
      open(app.url),
      open(app.url, { host: 'hurried.test', timeout: '300ms', rules: hurried }),
      open(`http://127.0.0.1:${await freePort()}/down`),
      open(`http://127.0.0.1:${flakyPort}/flaky`),
      open(`https://127.0.0.1:${tlsPort}/tls`, { ca: { file: ca.certFile } }),
      open(`https://127.0.0.1:${tlsPort}/untrusted`),
      open(`https://127.0.0.1:${misnamedPort}/misnamed`, { ca: { file: ca.certFile } }),
      open(`unix://${socketPath}`, { path: '/unix', passHostHeader: false }),
    ],
  });
});

/** Starts a request that the app holds, and returns the app's side of it beside the client's. */
async function hold(options = {}) {
  held = undefined;
  const client = http.get(`${postern.url}/held`, options).on('error', () => {});
  await expect.poll(() => held).toBeDefined();
  return { client, upstream: held };
}

const peakMemoryMib = () =>
  Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${postern.child.pid}/status`, 'utf8'))[1]) / 1024;

describe('a request', () => {
  it.each(['/api/queues/%2F/q', '/a//b', '/?a=1;b=2', '/x?q=%zz&r=a+b%20c', '/%E5%BC%A0/%ff', '/A.b;c=d/'])(
    'for %s reaches the app exactly so',
    async (target) => {
      expect((await request(postern.url + target, { body: 'x' })).json()).toMatchObject({ url: target, body: 'x' });
    },
  );

  it.each(['DELETE', 'OPTIONS', 'GET', 'POST'])('by %s keeps its chunked body, framed one way', async (method) => {
    const smuggled = head('GET /smuggled');
    const headers = { 'transfer-encoding': 'chunked' };
    const seen = (await request(`${postern.url}/`, { method, headers, body: smuggled })).json();
    expect(seen).toMatchObject({ method, body: smuggled });
    expect(app.seen.map(({ url }) => url)).not.toContain('/smuggled');
  });

  it('keeps its length when Connection names it', async () => {
    const headers = { connection: 'Content-Length', 'content-length': '3' };
    expect((await request(`${postern.url}/`, { headers, body: 'abc' })).json().body).toBe('abc');
  });

  it('keeps every byte of its body', async () => {
    const body = Buffer.from(Array.from({ length: 300_000 }, (_, at) => (at * 7) % 256));
    expect((await request(`${postern.url}/digest`, { body })).text).toBe(createHash('md5').update(body).digest('hex'));
  });

  it('gets "100 Continue" when it waits for one', async () => {
    const client = http.request(`${postern.url}/`, {
      method: 'PUT',
      headers: { expect: '100-continue', 'content-length': 2 },
    });
    await once(client, 'continue');
    const [response] = await once(client.end('hi'), 'response');
    expect(JSON.parse(Buffer.concat(await response.toArray())).body).toBe('hi');
  });

  it('gets the answer of an app that does not wait for the whole body', async () => {
    const client = rawConnection(postern.url, `${head('POST /too-large', 'Content-Length: 10000000')}a start`);
    await expect.poll(client.received).toMatch(/^HTTP\/1.1 413 .*no thanks/s);
    client.socket.destroy();
  });

  it('that asks for h2c is served as plain HTTP, with its body', async () => {
    const headers = { connection: 'Upgrade, HTTP2-Settings', upgrade: 'h2c', 'http2-settings': 'AAMAAABk' };
    const seen = (await request(`${postern.url}/`, { headers, body: 'kept' })).json();
    expect([seen.body, seen.headers.upgrade]).toEqual(['kept', undefined]);
  });
});

describe('a reply', () => {
  it('arrives unchanged, but for the headers of its connection', async () => {
    const { status, headers, bytes } = await request(`${postern.url}/headers`);
    expect(status).toBe(299);
    expect(headers).toMatchObject({
      'set-cookie': ['a=1', 'b=2; Path=/'],
      'content-encoding': 'gzip',
      'content-disposition': FILE_NAME,
    });
    expect(headers).not.toHaveProperty('x-hop');
    expect(bytes).toEqual(GZIPPED);
  });

  it('to HEAD keeps its length, and has no body', async () => {
    const { headers, text } = await request(`${postern.url}/headers`, { method: 'HEAD' });
    expect([headers['content-length'], text]).toEqual([String(GZIPPED.length), '']);
  });

  it('passes though its status phrase is not ASCII', async () => {
    expect(await request(`${postern.url}/french`)).toMatchObject({ status: 404, text: 'rien' });
  });

  it('may follow a "100 Continue" that nobody asked for', async () => {
    expect(await request(`${postern.url}/eager`)).toMatchObject({ status: 200, text: 'unasked' });
  });

  it('gets the usual status phrase if its own has a control character', async () => {
    const text = await rawConnection(postern.url, head('GET /bell', 'Connection: close')).closed;
    expect(text.split('\r\n')[0]).toBe('HTTP/1.1 404 Not Found');
  });

  it('of 304 may give the length of the body that it leaves out', async () => {
    const { status, headers } = await request(`${postern.url}/unchanged`);
    expect([status, headers['content-length']]).toEqual([304, '50']);
  });

  it('that the app cuts short resets an HTTP/1.0 client, to which a close would mean the end', async () => {
    held = undefined;
    const client = rawConnection(postern.url, 'GET /held HTTP/1.0\r\nHost: app.test\r\n\r\n');
    const hadError = new Promise((resolve) => client.socket.on('close', resolve));
    await expect.poll(() => held).toBeDefined();
    held.write('the first half');
    await expect.poll(client.received).toContain('the first half');
    held.destroy();
    expect(await hadError).toBe(true);
  });

  it('keeps its trailers', async () => {
    expect((await request(`${postern.url}/trailers`)).trailers).toEqual({ 'x-sum': '42' });
  });

  it('with trailers reaches an HTTP/1.0 client without them', async () => {
    const text = await rawConnection(postern.url, 'GET /trailers HTTP/1.0\r\nHost: app.test\r\n\r\n').closed;
    expect(text).toMatch(/^HTTP\/1.1 200 .*\r\n\r\nbody$/s);
  });

  it('that is an event stream is flushed at once, and may stay silent past the timeout', async () => {
    const { client, upstream } = await hold({ headers: { host: 'hurried.test' } });
    upstream.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders();
    const [response] = await once(client, 'response');
    await sleep(2000);
    upstream.write('data: late\n\n');
    expect(String(await once(response, 'data'))).toBe('data: late\n\n');
    client.destroy();
  });

  it('that the app cuts short does not look complete', async () => {
    const { client, upstream } = await hold();
    upstream.write('half');
    const [response] = await once(client, 'response');
    upstream.destroy();
    await expect(response.toArray()).rejects.toThrow('aborted');
  });

  it.each(['before', 'after'])('is abandoned at the app when the client leaves %s it has begun', async (when) => {
    const { client, upstream } = await hold();
    if (when === 'after') await Promise.all([once(client, 'response'), upstream.write('some')]);
    client.destroy();
    await expect.poll(() => upstream.destroyed).toBe(true);
  });
});

describe('pipelined requests', () => {
  it('are answered in order, though the later replies are ready first', async () => {
    held = undefined;
    const requests = head('GET /held') + head('GET /trailers') + head('GET /french', 'Connection: close');
    const client = rawConnection(postern.url, requests);
    await expect.poll(() => held && app.seen.slice(-3).map(({ url }) => url)).toContain('/french');
    held.end('first');
    expect(await client.closed).toMatch(/^HTTP\/1.1 200 .*first.* 200 .*body.*X-Sum: 42.* 404 .*rien/s);
  });

  it('are abandoned at the app when the client leaves before their turn', async () => {
    const before = app.seen.length;
    const client = rawConnection(postern.url, head('GET /held').repeat(3));
    await expect.poll(() => app.seen).toHaveLength(before + 3);
    client.socket.destroy();
    await expect.poll(() => app.seen.slice(before).map(({ socket }) => socket.destroyed)).toEqual([true, true, true]);
  });
});

describe.runIf(process.platform === 'linux')('a gigabyte', () => {
  it('goes down in flat memory, to a client that is slow to start', async () => {
    const before = peakMemoryMib();
    const [response] = await once(http.get(`${postern.url}/download`), 'response');
    await sleep(1500);
    let size = 0;
    for await (const chunk of response) size += chunk.length;
    expect(size).toBe(2 ** 30);
    expect(peakMemoryMib() - before).toBeLessThan(150);
  });

  it('goes up in flat memory', async () => {
    const before = peakMemoryMib();
    const client = http.request(`${postern.url}/upload`, { method: 'PUT' });
    const [[response]] = await Promise.all([once(client, 'response'), pipeline(mebibytes(1024), client)]);
    expect(String(await response.toArray())).toBe(String(2 ** 30));
    expect(peakMemoryMib() - before).toBeLessThan(150);
  });
});

describe('an upstream', () => {
  it('is reached over HTTPS with its own CA, whatever Host the client sent', async () => {
    expect((await request(`${postern.url}/tls`, { headers: { host: 'app.test' } })).json().headers.host).toBe(
      'app.test',
    );
  });

  it.each(['/untrusted', '/misnamed'])('whose certificate does not fit gives 502: %s', async (path) => {
    expect((await request(postern.url + path, { headers: { host: 'app.test' } })).status).toBe(502);
  });

  it('is reached over a unix socket', async () => {
    expect((await request(`${postern.url}/unix/x`)).json()).toMatchObject({
      url: '/unix/x',
      headers: { host: 'localhost' },
    });
  });

  it('that is down gives a 502 whose cause only the log has', async () => {
    const { status, text, headers } = await request(`${postern.url}/down`, { headers: NAVIGATION });
    expect([status, text.includes('not answering'), text.includes('ECONNREFUSED')]).toEqual([502, true, false]);
    const logged = () => postern.logs().find(({ requestId }) => requestId === headers['x-request-id']);
    await expect.poll(() => logged()?.reason).toContain('ECONNREFUSED');
    expect((await request(`${postern.url}/down`, { body: 'an upload' })).status).toBe(502);
  });

  it('that is slow gives 504, unless the rule allows more time', async () => {
    const headers = { host: 'hurried.test' };
    const [hung, patient] = await Promise.all(
      ['/held', '/patient'].map((path) => request(postern.url + path, { headers })),
    );
    expect([hung.status, patient.text]).toEqual([504, 'report']);
  });

  it('that drops a kept-alive connection gets a GET again, but never a POST', async () => {
    const send = async (method) => (await request(`${postern.url}/flaky`, { method })).status;
    expect([await send('GET'), await send('GET')]).toEqual([200, 200]);
    expect(flaky.requests).toEqual(['GET', 'GET', 'GET']);
    const statuses = [await send('POST'), await send('POST')];
    expect(statuses).toContain(502);
    expect(flaky.requests.slice(3)).toEqual(['POST', 'POST']);
  });
});

it('keeps idle clients for longer than load balancers do', async () => {
  const { headers } = await request(`${postern.url}/`, { headers: { connection: 'keep-alive' } });
  expect(headers['keep-alive']).toBe('timeout=620');
});

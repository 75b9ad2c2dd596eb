import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { text } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { describeError } from '../../src/faults/fault.js';
import { Outage } from '../../src/faults/outage.js';
import { proxyFor } from '../../src/http/egress-proxy.js';
import { createOutbound } from '../../src/http/outbound.js';
import { createCA } from '../support/certificates.js';
import { fakeInternet } from '../support/internet.js';
import { atEnd, freePort, listen } from '../support/programs.js';

function outbound(settings = {}) {
  const client = createOutbound({ dependency: 'the service', env: {}, ...settings });
  atEnd(client.close);
  return client;
}
const serve = async (handler) => `http://127.0.0.1:${await listen(createServer(handler))}`;
async function outageOf(call) {
  const error = await call.catch((error) => error);
  expect(error).toBeInstanceOf(Outage);
  return describeError(error);
}

describe('an outbound call', () => {
  it('posts a form, and returns a reply of any status', async () => {
    const url = await serve(async (request, response) => {
      response.writeHead(418, { 'x-type': request.headers['content-type'] }).end(await text(request));
    });
    const reply = await outbound().fetch(url, { method: 'POST', body: new URLSearchParams({ a: 'b c' }) });
    expect([reply.status, await reply.text()]).toEqual([418, 'a=b+c']);
    expect(reply.headers.get('x-type')).toBe('application/x-www-form-urlencoded');
  });

  it('names the address that is down, without its query', async () => {
    const url = `http://127.0.0.1:${await freePort()}/token`;
    const reason = await outageOf(outbound().fetch(`${url}?secret=hunter2`));
    expect(reason).toContain(`the service is unavailable: GET ${url}: connect ECONNREFUSED`);
    expect(reason).not.toContain('hunter2');
  });

  it('gives up on a body that never ends', async () => {
    const url = await serve((_, response) => response.write('x'));
    expect(await outageOf(outbound({ timeout: 200 }).fetch(url))).toContain('no full reply within 200 ms');
  });

  it('gives up on a proxy that never answers', async () => {
    const proxy = createServer().on('connect', (_, socket) => atEnd(() => socket.destroy()));
    const env = { HTTPS_PROXY: `127.0.0.1:${await listen(proxy)}` };
    expect(await outageOf(outbound({ env, timeout: 200 }).fetch('https://idp.test/'))).toContain('within 200 ms');
  });

  it('refuses a reply past the size limit', async () => {
    const url = await serve((_, response) => response.end('x'.repeat(101)));
    expect(await outageOf(outbound({ maxBytes: 100 }).fetch(url))).toContain('larger than 100 bytes');
    expect((await outbound({ maxBytes: 101 }).fetch(url)).status).toBe(200);
  });

  it('follows no redirect', async () => {
    const url = await serve((request, response) =>
      request.url === '/' ? response.writeHead(307, { location: '/next?code=1' }).end() : response.end(),
    );
    expect(await outageOf(outbound().fetch(url))).toMatch(/redirect to \/next$/);
    expect((await outbound().fetch(url, { redirect: 'manual' })).headers.get('location')).toBe('/next?code=1');
  });

  it('trusts the given CA, and presents the given certificate', async () => {
    const ca = createCA();
    const server = createTlsServer({ ...ca.server(), ca: ca.cert, requestCert: true }, (request, response) =>
      response.end(request.socket.getPeerCertificate().subject.CN),
    );
    const url = `https://127.0.0.1:${await listen(server)}`;
    const { cert, key } = ca.client('/CN=postern');
    expect(await (await outbound({ ca: ca.cert, cert, key }).fetch(url)).text()).toBe('postern');
    expect(await outageOf(outbound({ cert, key }).fetch(url))).toMatch(/certificate/);
  });

  it('expects another name in the certificate, or any certificate, only on request', async () => {
    const ca = createCA();
    const url = `https://127.0.0.1:${await listen(createTlsServer(ca.server('DNS:api.test'), (_, reply) => reply.end()))}`;
    expect(await outageOf(outbound({ ca: ca.cert }).fetch(url))).toContain('altnames');
    expect((await outbound({ ca: ca.cert, servername: 'api.test' }).fetch(url)).status).toBe(200);
    expect((await outbound({ insecure: true }).fetch(url)).status).toBe(200);
  });

  it('goes through HTTPS_PROXY, and still verifies the far end', async () => {
    const { ca, env, tunnels } = await fakeInternet({ 'idp.test': (_, response) => response.end('hello') });
    expect(await (await outbound({ env, ca: ca.cert }).fetch('https://idp.test/')).text()).toBe('hello');
    expect(tunnels).toEqual(['idp.test:443']);
    expect(await outageOf(outbound({ env }).fetch('https://idp.test/'))).toMatch(/certificate/);
  });
});

describe('NO_PROXY', () => {
  it.each([
    ['https://idp.corp.test', 'corp.test', false],
    ['https://idp.corp.test', 'other.test, .CORP.test', false],
    ['https://badcorp.test', 'corp.test', true],
    ['https://corp.test', 'corp.test:443', false],
    ['https://corp.test:8443', 'corp.test:443', true],
    ['https://10.1.2.3', '10.0.0.0/8', false],
    ['https://11.1.2.3', '10.0.0.0/8,11.0.0.0/99,11.0.0.0/', true],
    ['https://[fd00::1]', 'fd00::/8', false],
    ['https://[fd00::1]', 'fd00::1', false],
    ['https://corp.test', '*', false],
    ['https://localhost', '', false],
    ['http://corp.test', '', false],
  ])('%s with "%s" is proxied: %s', (url, no_proxy, proxied) => {
    const proxy = proxyFor(new URL(url), { https_proxy: 'proxy.test:3128', no_proxy });
    expect(proxy).toBe(proxied ? 'http://proxy.test:3128' : undefined);
  });
});

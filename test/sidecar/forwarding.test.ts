import { createHmac } from 'node:crypto';
import { createServer } from 'node:https';
import { beforeAll, describe, expect, it } from 'vitest';
import { echo, linesOf, openWebSocket, startApp } from '../support/app.js';
import { createCA } from '../support/certificates.js';
import { request } from '../support/client.js';
import { folderWith, listen } from '../support/programs.js';
import { bearer, startCluster, startSidecar } from '../support/sidecar.js';

const FORGED = {
  'x-forwarded-user': 'root',
  X_Forwarded_Email: 'root@example.com',
  'x-forwarded-groups': 'admins',
  'x-forwarded-access-token': 'forged',
  'impersonate-user': 'root',
  'gap-auth': 'root',
};

let app;
let cluster;
beforeAll(async () => {
  [app, cluster] = await Promise.all([startApp({ '/slow': () => {} }), startCluster()]);
  cluster.allows = (user) => user !== 'system:anonymous';
  cluster.groups = { alice: ['staff', 'cn=ops,ou=x'] };
});

describe("with oauth-proxy's defaults", () => {
  let url;
  let alice;
  beforeAll(async () => {
    const site = folderWith({ 'www/a b.txt': 'hello', 'www/docs/index.html': 'manual', 'www/<b>': '', secret: 'no' });
    ({ url } = await startSidecar(cluster, [
      ...[`--upstream=${app.url}/`, `--upstream=file://${site}/www#/static/`, '--upstream=http://127.0.0.1:1/exact'],
      ...['--skip-auth-regex=^/public/', '--skip-auth-regex=\\.css$', '--skip-auth-preflight', '--redirect-url='],
      '--openshift-sar={"resource":"pods","verb":"get"}',
    ]));
    alice = await cluster.signIn(url, 'alice');
  });

  it('tells the app who is calling, in place of what the client claims', async () => {
    const reply = await alice.fetch(url, {
      headers: { ...FORGED, authorization: 'Bearer mine', cookie: `a=1; ${alice.cookie}` },
    });
    expect(reply.json().headers).toMatchObject({
      'x-forwarded-user': 'alice',
      'x-forwarded-email': 'alice@cluster.local',
      'x-forwarded-groups': 'staff,cn=ops%2Cou=x',
      'x-forwarded-for': '127.0.0.1',
      authorization: `Basic ${btoa('alice:')}`,
      cookie: 'a=1',
    });
    expect(reply.text).not.toMatch(/root|forged|mine|sha256~|impersonate/i);
    expect(reply.headers).toMatchObject({
      'gap-auth': 'alice@cluster.local',
      'gap-upstream-address': `127.0.0.1:${app.port}`,
    });
    expect(reply.headers).not.toHaveProperty('x-auth-request-user');
  });

  it.each(['alice@corp.test', 'CN=张三,O=x@corp.test'])('sends the name %s whole', async (name) => {
    const { headers } = (await (await cluster.signIn(url, name)).fetch(url)).json();
    const names = ['x-forwarded-user', 'x-forwarded-email'].map((header) =>
      Buffer.from(headers[header], 'latin1').toString(),
    );
    expect(names).toEqual([name, name]);
  });

  it('calls back over https, and tells the app so behind a router that ends TLS', async () => {
    expect(alice.asked.redirect_uri).toBe(`${url.replace('http', 'https')}/oauth/callback`);
    const { headers } = (await alice.fetch(url, { headers: { 'x-forwarded-proto': 'https' } })).json();
    expect(headers['x-forwarded-proto']).toBe('https');
  });

  it('asks the authority once for many requests at once, and then not at all', async () => {
    const bob = await cluster.signIn(url, 'bob');
    cluster.calls = [];
    const burst = () => Promise.all(Array.from({ length: 20 }, async () => (await bob.fetch(url)).status));
    expect(new Set([...(await burst()), ...(await burst())])).toEqual(new Set([200]));
    expect(cluster.calls.map(({ route }) => route)).toEqual(['GET /apis/user.openshift.io/v1/users/~']);
  });

  it("passes an open path with the app's own credentials, and with no identity", async () => {
    const reply = await alice.fetch(`${url}/public/x`, { headers: { ...FORGED, authorization: 'Bearer mine' } });
    expect(reply.json().headers.authorization).toBe('Bearer mine');
    expect(reply.text).not.toMatch(/root|forged|alice|admins|anonymous/i);
    expect((await request(`${url}/admin`, { method: 'OPTIONS' })).status).toBe(200);
    expect((await request(`${url}/oauth/auth`, { method: 'OPTIONS' })).status).toBe(401);
  });

  it.each([
    ['/theme/Main.css', 200],
    ['/%70ublic/x', 200],
    ['/admin?x=/public/.css', 403],
    ['/admin;.css', 403],
    ['/admin%3F.css', 403],
    ['/public%2Fx', 403],
    ['/public/../admin', 400],
    ['/public/..%2Fadmin', 400],
  ])('answers a stranger at %s with %i', async (path, status) => {
    expect((await request(url + path)).status).toBe(status);
  });

  it('takes a mount point with no slash at its end for that one path', async () => {
    expect((await alice.fetch(`${url}/exact`)).status).toBe(502);
    expect((await alice.fetch(`${url}/exact/more`)).json().url).toBe('/exact/more');
  });

  it('serves a folder to those who have signed in', async () => {
    const get = (path, headers) => alice.fetch(`${url}/static${path}`, { headers });
    const file = await get('/a%20b.txt');
    expect(file).toMatchObject({
      text: 'hello',
      headers: { 'content-type': 'text/plain; charset=utf-8', 'cache-control': 'private' },
    });
    expect(await get('/a%20b.txt', { range: 'bytes=1-2' })).toMatchObject({ status: 206, text: 'el' });
    expect((await get('/a%20b.txt', { 'if-modified-since': file.headers['last-modified'] })).status).toBe(304);
    expect(await get('?q')).toMatchObject({ status: 301, headers: { location: '/static/?q' } });
    expect(await get('/docs')).toMatchObject({ status: 301, headers: { location: './docs/' } });
    expect((await get('/docs/')).text).toBe('manual');
    expect((await get('/')).text).toContain('<a href="./%3Cb%3E">&lt;b&gt;</a>');
    const refused = await Promise.all(['/none', '/../secret', '/%2e%2e%2fsecret', '/%ff'].map((path) => get(path)));
    expect(refused.map(({ status }) => status)).toEqual([404, 400, 400, 404]);
    expect((await request(`${url}/static/a%20b.txt`)).status).toBe(403);
  });
});

describe('with the other settings', () => {
  let url;
  let alice;
  let secureApp;
  beforeAll(async () => {
    const ca = createCA();
    secureApp = `127.0.0.1:${await listen(createServer(ca.server(), echo))}`;
    cluster.groups['alice@corp.test'] = ['staff', 'other'];
    ({ url } = await startSidecar(cluster, [
      ...[`--upstream=https://${secureApp}/api/`, `--upstream=${app.url}/slow`, `--upstream=${app.url}/socket`],
      ...[`--upstream-ca=${ca.certFile}`, '--upstream-timeout=1s', '--proxy-websockets=false'],
      ...['--pass-basic-auth=false', '--pass-access-token', '--pass-user-bearer-token', '--pass-host-header=false'],
      ...['--pass-groups=st*', '--pass-impersonation-headers', '--strip-user-domain', '--set-xauthrequest'],
      ...['--signature-key=sha256:shared:key', '--request-logging', '--proxy-prefix=/auth', '--skip-provider-button'],
      ...['--openshift-delegate-urls={"/api/":{"resource":"pods"}}', '--bypass-auth-except-for=^/(api|socket|a;b)'],
    ]));
    alice = await cluster.signIn(url, 'alice@corp.test', { start: '/api/x?y' });
  });

  it('goes straight to the authority, and has its routes under the prefix', async () => {
    expect(alice.asked.redirect_uri).toBe(`${url}/auth/callback`);
    expect(alice.reply.headers.location).toBe('/api/x?y');
    expect((await request(`${url}/auth/healthz`)).text).toBe('OK');
    expect((await request(`${url}/oauth/healthz`)).status).not.toBe(200);
    expect((await alice.fetch(`${url}/auth/auth`)).headers['x-auth-request-email']).toBe('alice@corp.test');
  });

  it('sends what was asked for', async () => {
    const reply = await alice.fetch(`${url}/api/`, { headers: { authorization: 'Token mine' } });
    const seen = reply.json();
    expect(seen.headers).toMatchObject({ host: secureApp, authorization: 'Token mine', 'x-forwarded-user': 'alice' });
    expect(cluster.tokens.get(seen.headers['x-forwarded-access-token'])).toBe('alice@corp.test');
    expect([linesOf(seen, 'impersonate-user'), linesOf(seen, 'impersonate-group')]).toEqual([
      ['alice@corp.test'],
      ['staff'],
    ]);
    expect(reply.headers['x-auth-request-user']).toBe('alice');
    expect(reply.headers).not.toHaveProperty('gap-auth');
  });

  it("hands on a client's own token", async () => {
    const token = cluster.tokenFor('robot');
    const { headers } = (await request(`${url}/api/`, bearer(token))).json();
    expect(headers).toMatchObject({ authorization: `Bearer ${token}`, 'x-forwarded-access-token': token });
  });

  it.each([
    ['GET', undefined, {}],
    ['GET', undefined, { 'content-length': '0' }],
    ['POST', undefined, {}],
    ['PUT', 'grüße', { 'content-type': 'text/plain', date: 'today' }],
    ['DELETE', 'chunks', { 'transfer-encoding': 'chunked' }],
  ])('signs %s with the body %s and %j as the app receives it', async (method, body, headers) => {
    const seen = (await alice.fetch(`${url}/api/a%20b?c=%20`, { method, body, headers })).json();
    const names =
      'content-length content-md5 content-type date authorization x-forwarded-user x-forwarded-email x-forwarded-access-token cookie gap-auth';
    const lines = [method, ...names.split(' ').map((name) => linesOf(seen, name).join()), '/api/a b?c=%20', body ?? ''];
    expect(seen.headers['gap-signature']).toBe(
      `sha256 ${createHmac('sha256', 'shared:key').update(lines.join('\n')).digest('base64')}`,
    );
    expect([seen.body, seen.headers['gap-auth']]).toEqual([body ?? '', 'alice@corp.test']);
  });

  it('refuses a body that is too large to sign', async () => {
    const headers = { 'content-length': 33 * 2 ** 20, expect: '100-continue' };
    expect((await alice.fetch(`${url}/api/`, { method: 'POST', headers })).status).toBe(413);
  });

  it('protects the listed paths however they are spelt, and opens the rest', async () => {
    const replies = await Promise.all(
      ['/API/x', '//api/x', '/%61pi/x', '/a%3Bb', '/x/auth/y', '/other'].map((path) => request(url + path)),
    );
    expect(replies.map(({ status }) => status)).toEqual([302, 302, 302, 302, 302, 404]);
  });

  it('answers 502 for an app that is too slow', async () => {
    expect((await request(`${url}/slow`)).status).toBe(502);
  });

  it('opens no WebSocket', async () => {
    expect((await openWebSocket(`${url}/socket`, { headers: { cookie: alice.cookie } })).status).toBe(200);
  });
});

import { createHash } from 'node:crypto';
import { beforeAll, describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { echo, linesOf } from '../support/app.js';
import { createCA } from '../support/certificates.js';
import { basic, NAVIGATION, request, Visitor } from '../support/client.js';
import { groupObject, htpasswd, runPostern, startPostern } from '../support/postern.js';
import { folderWith, freePort } from '../support/programs.js';
import { mayImpersonate, POSTERN_TOKEN, sendJson, startCluster, tokenSecret } from './cluster.js';

const REVIEWS = '/apis/authorization.k8s.io/v1/subjectaccessreviews';
const SHOP = '/api/v1/namespaces/shop';

const ca = createCA();
let cluster;
let port;
let alice;

const call = (path, token, { headers, host = 'localhost', ...options } = {}) =>
  request(`https://${host}:${port}${path}`, {
    ca: ca.cert,
    headers: { ...(token && { authorization: `Bearer ${token}` }), ...headers },
    ...options,
  });
const utf8 = (lines) => lines.map((line) => Buffer.from(line, 'latin1').toString());

async function token(user, scope = 'user:full') {
  const query = new URLSearchParams({ client_id: 'openshift-challenging-client', response_type: 'token', scope });
  const { headers } = await call(`/oauth/authorize?${query}`, undefined, { headers: basic(user) });
  return new URLSearchParams(headers.location.split('#')[1]).get('access_token');
}

/** Asserts that Postern itself refuses, with a `Status`, and returns its message. */
async function refused(status, ...args) {
  const forwarded = () => cluster.seen.filter(({ url }) => url !== REVIEWS).length;
  const before = forwarded();
  const reply = await call(...args);
  expect([reply.status, reply.json()]).toMatchObject([status, { kind: 'Status', status: 'Failure', code: status }]);
  expect(forwarded()).toBe(before);
  return reply.json().message;
}

beforeAll(async () => {
  cluster = await startCluster(ca, [
    ...mayImpersonate({ kind: 'User', name: 'alice' }, 'bob'),
    { apiVersion: 'v1', kind: 'ServiceAccount', metadata: { name: 'idle', namespace: 'postern' } },
    tokenSecret('idle', 'the-token-of-an-account-with-no-role', 'idle'),
  ]);
  Object.assign(cluster.routes, { '/echo': echo, '/open': echo, [`${SHOP}/pods`]: echo });
  port = await freePort();
  const [server, client] = [ca.server('DNS:localhost,DNS:*.kube.test'), ca.client('/CN=postern')];
  const base = { url: `https://127.0.0.1:${cluster.port}`, ca: ca.certFile, kubernetes: { token: POSTERN_TOKEN } };
  const rules = [{ path: '/open', allow: 'anyone' }, { allow: 'authenticated' }];
  await startPostern(
    {
      publicUrl: `https://localhost:${port}`,
      listen: { https: `127.0.0.1:${port}` },
      tls: { cert: server.certFile, key: server.keyFile, clientCA: ca.certFile },
      trustedProxies: ['127.0.0.2'],
      upstreams: [
        { ...base, rules },
        { ...base, rules, host: 'cert.kube.test', kubernetes: { cert: client.certFile, key: client.keyFile } },
        { ...base, host: 'few.kube.test', passGroups: ['dev*'], rules: [{ allow: { groups: ['developers'] } }] },
        { ...base, host: 'stale.kube.test', kubernetes: { token: 'sha256~expired' } },
        { ...base, host: 'quick.kube.test', timeout: '50ms' },
      ],
    },
    {
      files: { 'users.htpasswd': htpasswd('alice', 'bob', '张三') },
      objects: [
        groupObject('developers', ['alice']),
        groupObject('cn=运维,ou=x', ['alice', '张三']),
        { apiVersion: 'v1', kind: 'Namespace', metadata: { name: 'postern' } },
        { apiVersion: 'v1', kind: 'ServiceAccount', metadata: { name: 'postern', namespace: 'postern' } },
        tokenSecret('local', 'a-token-of-a-local-account'),
      ],
    },
  );
  alice = await token('alice');
});

describe('the cluster', () => {
  it("gets Postern's token and the caller's names in raw UTF-8, a group to a line", async () => {
    const seen = (await call('/echo', await token('张三'))).json();
    expect(linesOf(seen, 'authorization')).toEqual([`Bearer ${POSTERN_TOKEN}`]);
    expect(utf8(linesOf(seen, 'impersonate-user'))).toEqual(['张三']);
    expect(utf8(linesOf(seen, 'impersonate-group'))).toEqual(['cn=运维,ou=x']);
  });

  it('gets the user even if the client marks the header as hop-by-hop', async () => {
    const headers = { connection: 'close, Impersonate-User, Authorization', 'x-remote-user': 'admin' };
    const seen = (await call('/echo', alice, { headers })).json().headers;
    expect([seen['impersonate-user'], seen['x-remote-user']]).toEqual(['alice', undefined]);
  });

  it("gets Postern's certificate, where that is its credential", async () => {
    await call('/echo', alice, { host: 'cert.kube.test' });
    const { socket, headers } = cluster.seen.at(-1);
    expect([socket.authorized, headers['impersonate-user'], headers.authorization]).toEqual([true, 'alice', undefined]);
  });

  it.each(['localhost', 'cert.kube.test'])('gets no credential for an anonymous caller at %s', async (host) => {
    expect((await call('/open', 'some-other-token', { host })).status).toBe(200);
    const { socket, rawHeaders } = cluster.seen.at(-1);
    expect(socket.authorized).toBe(false);
    expect(rawHeaders.filter((line) => /^(authorization|impersonate)/i.test(line))).toEqual([]);
  });

  it('is closed to anonymous callers unless a rule opens it, and they never impersonate', async () => {
    await refused(401, '/echo');
    await refused(401, '/open', undefined, { headers: { 'impersonate-user': 'bob' } });
  });

  it('is reached only by those whom the rules admit, and learns only the groups in passGroups', async () => {
    const host = 'few.kube.test';
    expect(linesOf((await call('/echo', alice, { host })).json(), 'impersonate-group')).toEqual(['developers']);
    expect((await call('/echo', alice, { host, headers: { 'impersonate-user': 'bob' } })).status).toBe(200);
    await refused(403, '/echo', await token('bob'), { host });
  });

  it('may keep a watch waiting for longer than other requests', async () => {
    const held = [];
    cluster.routes['/slow'] = (_, response) => held.push(response);
    cluster.routes['/api/v1/watch/pods'] = cluster.routes['/slow'];
    const ask = (path) => call(path, alice, { host: 'quick.kube.test' });
    const watches = ['/slow?watch=true', '/slow?watch=True', '/slow?a=b&follow=1', '/api/v1/watch/pods'].map(ask);
    await expect.poll(() => held).toHaveLength(watches.length);
    expect((await ask('/slow?watch=False')).json()).toMatchObject({ code: 504 });
    for (const response of held) response.end('an event');
    for (const watch of watches) expect((await watch).text).toBe('an event');
  });

  it('is not opened by forward-auth', async () => {
    const headers = { 'x-forwarded-uri': '/echo', 'x-forwarded-host': 'localhost', 'x-forwarded-method': 'GET' };
    expect(await refused(403, '/oauth/auth', alice, { headers, localAddress: '127.0.0.2' })).toContain('forward-auth');
  });
});

describe('names', () => {
  it("of Postern's own accounts are not the cluster's", async () => {
    expect(await refused(403, '/echo', 'a-token-of-a-local-account')).toContain("Postern's own accounts");
    await refused(403, '/echo', undefined, ca.client('/CN=system:admin'));
  });

  it('of system: groups are left out', async () => {
    const seen = (await call('/echo', undefined, ca.client('/CN=carol/O=system:masters/O=ops'))).json();
    expect(linesOf(seen, 'impersonate-group')).toEqual(['ops']);
  });

  it('that a header would alter are refused', async () => {
    const message = await refused(403, '/echo', undefined, ca.client('/O=admins /CN=carol'));
    expect(message).toContain('"admins " cannot be sent unchanged');
  });
});

describe('impersonation by the caller', () => {
  const as = (user) => ({ headers: { 'impersonate-user': user } });

  it('keeps nothing of the caller', async () => {
    const seen = (await call('/echo', alice, as('bob'))).json();
    expect([linesOf(seen, 'impersonate-user'), linesOf(seen, 'impersonate-group')]).toEqual([['bob'], []]);
  });

  it('is refused for another user after one review, and for a group alone', async () => {
    const before = cluster.seen.length;
    for (const message of await Promise.all([1, 2, 3].map(() => refused(403, '/echo', alice, as('carol'))))) {
      expect(message).toContain('cannot impersonate resource "users"');
    }
    expect(cluster.seen.length - before).toBe(1);
    await refused(403, '/echo', alice, { headers: { 'impersonate-group': 'system:masters' } });
  });

  it('is beyond a token whose scopes do not cover it', async () => {
    cluster.routes[REVIEWS] = (_, response) => sendJson(response, { status: { allowed: true } });
    await refused(403, '/version', await token('alice', 'user:info'), as('bob'));
    delete cluster.routes[REVIEWS];
  });

  it("fails closed, with the cluster's reason, when there is no review", async () => {
    cluster.routes[REVIEWS] = (_, response) => sendJson(response, { message: 'cannot create reviews' }, 403);
    expect(await refused(503, '/echo', alice, as('dave'))).toContain('cannot create reviews');
    delete cluster.routes[REVIEWS];
  });
});

describe('a scoped token', () => {
  let viewer;
  beforeAll(async () => {
    viewer = await token('alice', 'role:view:shop');
  });

  it('passes within its scopes, which the cluster is told', async () => {
    const seen = (await call(`${SHOP}/pods?labelSelector=a%3Db`, viewer)).json();
    expect(linesOf(seen, 'impersonate-extra-scopes.authorization.openshift.io')).toEqual(['role:view:shop']);
    expect((await call(`${SHOP}/serviceaccounts`, viewer)).status).toBe(200);
  });

  it.each([
    ['GET', `${SHOP}/secrets`],
    ['GET', `${SHOP}/%73ecrets`],
    ['GET', '/api/v1/watch/namespaces/shop/secrets'],
    ['GET', '/api/v1/namespaces/other/pods'],
    ['GET', '/api/v1/pods'],
    ['DELETE', `${SHOP}/pods/web`],
    ['GET', '/metrics'],
  ])('is refused %s %s', async (method, path) => {
    expect(await refused(403, path, viewer, { method })).toContain('scopes [role:view:shop] prevent this action');
  });

  it('needs the verb create for exec, though WebSocket makes it a GET', async () => {
    expect(await refused(403, `${SHOP}/pods/web/exec`, viewer)).toContain('cannot create resource "pods/exec"');
  });

  it.each([
    '/api//v1/namespaces/shop/secrets',
    '/api/v1%2Fnamespaces%2Fshop%2Fsecrets',
    '/api/v1%252Fsecrets',
    `${SHOP}/pods/../secrets`,
    `${SHOP}/pods?fieldSelector=metadata.name=web,a;b`,
  ])('is refused %s, which the cluster might read otherwise', async (path) => {
    await refused(400, path, viewer);
  });
});

describe("a browser's cookie", () => {
  let cookie;
  beforeAll(async () => {
    const visitor = new Visitor({ ca: ca.cert });
    await visitor.signIn(`https://localhost:${port}/echo`, 'alice');
    cookie = visitor.cookie;
  });
  const sent = (headers, method = 'GET') => ({ method, headers: { cookie, ...headers } });

  it("serves the cluster's own origin and a followed link, and is not passed on", async () => {
    const own = await call('/echo', undefined, sent({ origin: `https://localhost:${port}` }, 'POST'));
    expect([own.json().headers['impersonate-user'], own.json().headers.cookie]).toEqual(['alice', undefined]);
    expect((await call('/echo', undefined, sent({ ...NAVIGATION, 'sec-fetch-site': 'cross-site' }))).status).toBe(200);
  });

  it('serves no other site, and neither does its certificate', async () => {
    const headers = { origin: 'https://blog.kube.test' };
    await refused(403, '/echo', undefined, sent(headers, 'POST'));
    await refused(403, '/echo', undefined, sent({ origin: 'null' }, 'POST'));
    await refused(403, '/echo', undefined, sent({ 'sec-fetch-site': 'same-site', 'sec-fetch-mode': 'no-cors' }));
    await refused(403, '/echo', undefined, { ...ca.client('/CN=carol'), method: 'POST', headers });
  });

  it("does not load a pod's pages on the cluster's origin", async () => {
    await refused(403, `${SHOP}/services/web/proxy/`, undefined, sent());
  });
});

describe('signing out', () => {
  const remove = (secret, bearer, host) => {
    const name = `sha256~${createHash('sha256').update(secret.slice(7)).digest('base64url')}`;
    return call(`/apis/oauth.openshift.io/v1/oauthaccesstokens/${name}`, bearer, { method: 'DELETE', host });
  };

  it('revokes the token at Postern, even for someone whom the rules keep out', async () => {
    const bob = await token('bob');
    expect((await call('/apis/user.openshift.io/v1/users/~', bob)).json().metadata.name).toBe('bob');
    expect((await remove(bob, bob, 'few.kube.test')).json().status).toBe('Success');
    await refused(401, '/echo', bob);
  });

  it("leaves another's token to the cluster", async () => {
    expect((await remove(alice, await token('bob'))).status).toBe(403);
    expect((await call('/echo', alice)).status).toBe(200);
  });
});

it("does not blame the user when the cluster refuses Postern's credential", async () => {
  const reply = await call('/version', alice, { host: 'stale.kube.test' });
  expect([reply.status, reply.json().message]).toEqual([502, expect.stringContaining("Postern's own credential")]);
});

it("tries Postern's credential in check --connect", async () => {
  const tokens = [POSTERN_TOKEN, 'sha256~expired', 'the-token-of-an-account-with-no-role'];
  const url = `https://127.0.0.1:${cluster.port}`;
  const upstreams = tokens.map((token, at) => ({
    host: `${at}.kube.test`,
    url,
    ca: ca.certFile,
    kubernetes: { token },
  }));
  const cwd = folderWith({ 'postern.yaml': stringify({ upstreams }) });
  const { code, stdout } = await runPostern(['check', '--connect', '--config', 'postern.yaml'], { cwd });
  expect([code, ...stdout.split('\n').filter((line) => line.includes(url))]).toEqual([
    1,
    `ok      upstream ${url}`,
    expect.stringMatching(/^FAILED .*does not accept the credential/),
    expect.stringMatching(/^FAILED .*may not impersonate users/),
  ]);
});

it('names each fault in a kubernetes block', async () => {
  const kubernetes = { token: 'x' };
  const upstreams = [
    { host: 'a.test', url: 'http://cluster.test', kubernetes },
    { host: 'b.test', url: 'https://cluster.test', path: '/kube', kubernetes },
    { host: 'c.test', url: 'https://cluster.test', kubernetes: {} },
    { host: 'd.test', url: 'https://cluster.test', kubernetes: { token: 'Bearer x' } },
    { host: 'e.test', url: 'https://cluster.test', kubernetes: { cert: ca.certFile, key: ca.server().keyFile } },
  ];
  const cwd = folderWith({ 'postern.yaml': stringify({ upstreams }) });
  const { code, stdout, stderr } = await runPostern(['check', '--config', 'postern.yaml'], { cwd });
  expect(code).toBe(1);
  for (const fault of ['https:// address', 'under a path', 'either token', 'no spaces', 'not the key of cert']) {
    expect(stdout + stderr).toContain(fault);
  }
});

import { beforeAll, describe, expect, it } from 'vitest';
import { createCA } from '../../support/certificates.js';
import { basic, linkOf, NAVIGATION, request, Visitor } from '../../support/client.js';
import { startPostern } from '../../support/postern.js';
import { freePort } from '../../support/programs.js';

const rules = [
  { path: '/public/', allow: 'anyone' },
  { methods: ['GET', 'POST'], allow: 'authenticated' },
  { allow: { users: ['alice'] } },
];
const CONFIG = {
  trustedProxies: ['127.0.0.1'],
  upstreams: [{ host: 'app.test', rules }],
};

let postern;
const bob = new Visitor();

const about = (uri, method = 'GET') => ({
  'x-forwarded-method': method,
  'x-forwarded-proto': 'https',
  'x-forwarded-host': 'app.test',
  'x-forwarded-uri': uri,
});
const check = (headers, query = '', options = {}) =>
  request(`${postern.url}/oauth/auth${query}`, { headers, ...options });

beforeAll(async () => {
  postern = await startPostern(CONFIG);
  await bob.signIn(`${postern.url}/oauth/sign_in`, 'bob');
});

describe('a check that passes', () => {
  it('has every identity header, even empty, and sets no cookie', async () => {
    const { status, headers } = await check({ ...about('/'), cookie: bob.cookie, 'x-forwarded-email': 'a@forged' });
    expect(status).toBe(200);
    expect(headers).toMatchObject({
      'x-forwarded-user': 'bob',
      'x-forwarded-email': '',
      'x-forwarded-groups': 'system:authenticated',
      'impersonate-user': 'bob',
      'impersonate-group': 'system:authenticated',
      'x-postern-assertion': '',
      'cache-control': 'no-store',
    });
    expect(headers['set-cookie']).toBeUndefined();
  });

  it("gives back the app's credentials only when asked in a way that no script can", async () => {
    const sent = {
      ...about('/'),
      cookie: `theme=dark; ${bob.cookie}`,
      'sec-websocket-protocol': 'chat, base64url.bearer.authorization.k8s.io.eA',
    };
    expect((await check(sent)).headers.cookie).toBeUndefined();
    expect((await check({ ...sent, 'sec-postern-filter': '1' })).headers).toMatchObject({
      cookie: 'theme=dark',
      authorization: '',
      'sec-websocket-protocol': 'chat',
    });
  });
});

describe('someone who is not signed in', () => {
  const location = `https://app.test/oauth/sign_in?rd=${encodeURIComponent('https://app.test/a?b=%26')}`;

  it('gets 401 by default, with the way to sign in', async () => {
    const page = await check({ ...about('/a?b=%26'), ...NAVIGATION });
    expect([page.status, page.headers.location, linkOf(page, 'Sign in')]).toEqual([401, location, location]);
  });

  it('is redirected on request, but only from a page load', async () => {
    const page = await check({ ...about('/a?b=%26'), ...NAVIGATION }, '?redirect=true');
    expect([page.status, page.headers.location]).toEqual([302, location]);
    const post = await check({ ...about('/a', 'POST'), ...NAVIGATION }, '?redirect=true');
    expect([post.status, post.headers.location]).toEqual([401, undefined]);
  });

  it('is not let in for looking like a probe', async () => {
    expect((await check({ ...about('/oauth/healthz'), 'user-agent': 'kube-probe/1.30' })).status).toBe(401);
  });
});

describe('a check is denied', () => {
  const { 'x-forwarded-uri': _uri, ...noUri } = about('/public/');
  const { 'x-forwarded-host': _host, ...noHost } = about('/public/');
  const { 'x-forwarded-method': _method, ...noMethod } = about('/public/');

  it.each([
    ['with no URI', noUri, 'must set X-Forwarded-Uri'],
    ['with no host', { ...noHost, host: 'app.test' }, 'must set X-Forwarded-Host'],
    ['with no method', noMethod, 'must set X-Forwarded-Method'],
    ['with two URIs', about(['/public/', '/secret']), 'must set X-Forwarded-Uri'],
    ['with two hosts', { ...noHost, 'x-forwarded-host': ['other.test', 'app.test'] }, 'Host header'],
    ['with a URI that is no path', about('https://app.test/public/'), 'must set X-Forwarded-Uri'],
    ['with only the other source', { ...noUri, 'x-original-url': 'https://app.test/public/' }, 'X-Forwarded-Uri'],
    ['when the sources differ', { ...about('/public/'), 'x-original-url': 'https://app.test/x' }, 'x-original-url'],
    ['when the methods differ', { ...about('/public/'), 'x-original-method': 'PUT' }, 'x-original-method'],
    ['for a path that climbs', about('/public/..%2fsecret'), 'segment'],
    ['for an unknown host', { ...noHost, 'x-forwarded-host': 'other.test' }, 'Nothing is served'],
    ['with an underscored identity', { ...about('/public/'), X_Forwarded_User: 'alice' }, 'x_forwarded_user'],
    ['with a list of methods', { ...about('/public/'), 'x-http-method-override': 'GET, PUT' }, 'one method'],
    [
      'with two other methods',
      { ...about('/public/'), 'x-http-method': 'PUT', 'x-method-override': 'GET' },
      'one method',
    ],
    ["with another proxy's identity", { ...about('/public/'), 'remote-user': 'alice' }, 'remote-user'],
  ])('%s', async (_, headers, cause) => {
    const { status, text } = await check(headers);
    expect([status, text]).toEqual([403, expect.stringContaining(cause)]);
  });

  it('but not when both sources agree', async () => {
    expect((await check({ ...about('/public/'), 'x-original-url': 'https://app.test/public/' })).status).toBe(200);
  });

  it('for a peer that is not trusted', async () => {
    const { status, text } = await check(about('/public/'), '', { localAddress: '127.0.0.2' });
    expect([status, text]).toEqual([403, expect.stringContaining('trustedProxies')]);
  });

  it('if the app could read the method as one that is not allowed', async () => {
    const post = { ...about('/', 'POST'), 'x-http-method-override': 'delete' };
    expect((await check({ ...post, cookie: bob.cookie })).status).toBe(403);
    expect((await check({ ...post, ...basic('alice') })).status).toBe(200);
  });

  it('with its own status in the redirect style', async () => {
    expect((await check(about('/public/../x'), '?redirect=true')).status).toBe(400);
  });

  it('with the original request in the log', async () => {
    await check({ ...about('/logged?token=x', 'DELETE'), cookie: bob.cookie });
    const entry = { host: 'app.test', path: '/logged', method: 'DELETE', user: 'bob', status: 403 };
    await expect.poll(() => postern.logs()).toContainEqual(expect.objectContaining(entry));
  });
});

it('forwards nothing to an upstream that has no url', async () => {
  const { status, text } = await request(`${postern.url}/public/`, { headers: { host: 'app.test' } });
  expect([status, text]).toEqual([404, expect.stringContaining('front proxy')]);
});

describe('a front proxy that sends X-Original-URL, over TLS', () => {
  const ca = createCA();
  const headers = { 'x-original-url': 'https://app.test/public/', 'x-original-method': 'GET' };
  let ask;

  beforeAll(async () => {
    const { certFile: cert, keyFile: key } = ca.server();
    const { url } = await startPostern({
      ...CONFIG,
      forwardAuth: { urlHeader: 'X-Original-URL' },
      listen: { https: `127.0.0.1:${await freePort()}` },
      tls: { cert, key, clientCA: ca.certFile },
    });
    ask = async (options) => (await request(`${url}/oauth/auth`, { ca: ca.cert, ...options })).status;
  });

  it('is read from that header alone', async () => {
    expect(await ask({ headers })).toBe(200);
    expect(await ask({ headers: { ...headers, 'x-original-url': 'https://app.test/secret' } })).toBe(401);
    expect(await ask({ headers: { ...headers, 'x-original-url': '/public/' } })).toBe(403);
    expect(await ask({ headers: about('/public/') })).toBe(403);
  });

  it('does not lend its own certificate to its visitors', async () => {
    const { cert, key } = ca.client('/CN=alice');
    expect(await ask({ cert, key, headers: { ...headers, 'x-original-url': 'https://app.test/secret' } })).toBe(403);
  });
});

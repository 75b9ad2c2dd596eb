import { beforeAll, describe, expect, it } from 'vitest';
import { emailDomainOf } from '../../src/proxy/rules.js';
import { startApp } from '../support/app.js';
import { basic, linkOf, NAVIGATION, request } from '../support/client.js';
import { groupObject, startPostern } from '../support/postern.js';
import { head, rawConnection } from '../support/raw.js';

let postern;
let apps;

beforeAll(async () => {
  apps = { main: await startApp(), docs: await startApp(), wiki: await startApp() };
  const rules = [
    { path: '/public/', allow: 'anyone' },
    { path: '/admin/', allow: { groups: ['admins'], users: ['carol'] } },
    { path: '/reports/secret', allow: { users: ['alice'] } },
    { path: '/reports', methods: ['GET'], allow: 'anyone' },
    { path: '/cors', methods: ['OPTIONS'], allow: 'anyone' },
    { allow: 'authenticated' },
  ];
  const upstreams = [
    { url: apps.main.url, rules },
    { url: apps.docs.url, path: '/docs', rules: [{ path: '/docs/open', allow: 'anyone' }] },
    { url: apps.wiki.url, host: 'a.b.corp.test', rules: [{ allow: { users: ['alice'] } }] },
    { url: apps.docs.url, host: '*.corp.test', rules: [{ allow: 'anyone' }] },
  ];
  postern = await startPostern(
    { upstreams, trustedProxies: ['127.0.0.2', '10.0.0.0/8'] },
    { objects: [groupObject('admins', ['alice'])] },
  );
});

const as = (user, path, { headers, ...options } = {}) =>
  request(postern.url + path, { headers: { ...(user && basic(user)), ...headers }, ...options });
const status = async (...args) => (await as(...args)).status;

describe('rules', () => {
  it.each([
    [null, '/public', 200],
    [null, '/public/a/b', 200],
    [null, '/%70ublic/a', 200],
    [null, '/publicity', 401],
    ['bob', '/administrators', 200],
    ['bob', '/admin', 403],
    ['alice', '/admin/x', 200],
    ['carol', '/admin/x', 200],
    [null, '/docs/open', 200],
    ['alice', '/docs/unlisted', 403],
  ])('give %s at %s a %i', async (user, path, expected) => {
    expect(await status(user, path)).toBe(expected);
  });

  it('tell methods apart, and count HEAD as GET', async () => {
    const statuses = await Promise.all(['GET', 'HEAD', 'POST'].map((method) => status(null, '/reports', { method })));
    expect(statuses).toEqual([200, 200, 401]);
  });

  it('keep the app from reading the method as another', async () => {
    const { headers } = (await as(null, '/reports', { headers: { 'x-http-method-override': 'DELETE' } })).json();
    expect(headers).not.toHaveProperty('x-http-method-override');
  });

  it('let a CORS preflight pass only where one says so', async () => {
    const preflight = {
      method: 'OPTIONS',
      headers: { origin: 'https://other.test', 'access-control-request-method': 'PUT' },
    };
    expect([await status(null, '/', preflight), await status(null, '/cors', preflight)]).toEqual([401, 200]);
  });

  it.each([
    ['jo@corp.test', 'corp.test'],
    ['jo@CORP.test', 'corp.test'],
    ['a@evil.test@corp.test', ''],
    ['@corp.test', ''],
    ['jo@\u212Aorp.test', ''],
    [undefined, ''],
  ])('read the domain of %s as "%s"', (email, domain) => {
    expect(emailDomainOf(email)).toBe(domain);
  });
});

describe('a path that an app could read as another route', () => {
  it.each([
    ...[
      '/public/../admin',
      '/public/..%2fadmin',
      '/public/%2e%2e/admin',
      '/public/%252e%252e/admin',
      '/public/..;/admin',
    ],
    ...['/public/..\\admin', '/public/.%2E', '/public/./x', '/admin#/public', '/public/%00', '/public%2f..%2fadmin'],
  ])('is refused outright: %s', async (path) => {
    expect(await status('bob', path)).toBe(400);
  });

  it.each([
    '/ADMIN',
    '//admin',
    '/%61dmin',
    '/admin%2fx',
    '/admin;a=b/x',
    '/%2561dmin',
    '/admin.',
    '/admin\\x',
    '/admin?x=/public',
    '/admin%3F',
  ])("must pass that route's rule too: %s", async (path) => {
    expect([await status('bob', path), await status('alice', path)]).toEqual([403, 200]);
  });

  it.each(['/PUBLIC/x', '/public%2fx', '//public', '/reports//secret', '/reports/SECRET'])(
    'is not open to anyone: %s',
    async (path) => {
      expect(await status(null, path)).toBe(401);
    },
  );

  it('is judged by its path when the target is absolute', async () => {
    const text = head('GET http://app.test/admin', 'Connection: close');
    expect(await rawConnection(postern.url, text).closed).toMatch(/^HTTP\/1.1 401 /);
  });
});

describe('hosts', () => {
  it.each(['a.B.corp.test', 'a.b.corp.test:8443', 'a.b.corp.test.'])(
    'match in any case, with a port or a final dot: %s',
    async (host) => {
      expect([
        await status('bob', '/', { headers: { host } }),
        await status('alice', '/', { headers: { host } }),
      ]).toEqual([403, 200]);
      expect(apps.wiki.seen.at(-1).headers.host).toBe(host);
    },
  );

  it('cannot be dodged with an empty label', async () => {
    expect(await status(null, '/', { headers: { host: 'x.corp.test..' } })).toBe(400);
  });

  it('match a wildcard on label boundaries', async () => {
    const at = (host) => status(null, '/', { headers: { host } });
    expect([await at('x.corp.test'), await at('badcorp.test'), await at('x.corp.test/@y')]).toEqual([200, 401, 400]);
  });
});

describe('X-Forwarded-* headers', () => {
  const headers = {
    'x-forwarded-for': '6.6.6.6, 192.0.2.7, 10.1.1.1',
    'x-forwarded-proto': 'https',
    'x-forwarded-host': 'x.corp.test',
  };

  it('from anyone else do not change what is judged', async () => {
    expect(await status(null, '/admin', { headers: { ...headers, 'x-forwarded-uri': '/public' } })).toBe(401);
  });

  it('from a trusted proxy are believed, but never for the path', async () => {
    const trusted = { localAddress: '127.0.0.2' };
    expect((await as(null, '/', { ...trusted, headers })).json().headers).toMatchObject({
      'x-forwarded-for': '6.6.6.6, 192.0.2.7, 10.1.1.1, 127.0.0.2',
      'x-forwarded-proto': 'https',
      'x-forwarded-host': 'x.corp.test',
    });
    const refused = await as(null, '/admin', {
      ...trusted,
      headers: { 'x-forwarded-uri': '/public', 'x-forwarded-for': headers['x-forwarded-for'] },
    });
    const logged = () => postern.logs().find(({ requestId }) => requestId === refused.headers['x-request-id']);
    await expect.poll(logged).toMatchObject({ status: 401, address: '192.0.2.7' });
  });
});

describe('someone who is not signed in', () => {
  it('is sent to sign in only on a page navigation', async () => {
    expect((await as(null, '/r?a=1', { headers: NAVIGATION })).headers.location).toBe('/oauth/sign_in?rd=%2Fr%3Fa%3D1');
    expect(await status(null, '/', { headers: { accept: 'text/html' } })).toBe(302);
    expect((await fetch(postern.url, { headers: { accept: 'text/html' }, redirect: 'manual' })).status).toBe(302);
    expect(await status(null, '/', { headers: { ...NAVIGATION, 'sec-fetch-mode': 'cors' } })).toBe(401);
    expect(await status(null, '/', { headers: NAVIGATION, method: 'POST' })).toBe(401);
  });

  it.each([
    [{}, 'Bearer realm="openshift"'],
    [{ 'x-csrf-token': '' }, 'Bearer realm="openshift"'],
    [{ authorization: basic('alice').authorization }, 'Bearer realm="openshift"'],
    [{ 'x-csrf-token': '1' }, 'Bearer realm="openshift", Basic realm="openshift"'],
    [basic('alice', 'wrong'), 'Bearer realm="openshift", Basic realm="openshift"'],
    [{ 'x-csrf-token': '1', authorization: 'Basic !!!' }, 'Bearer realm="openshift", Basic realm="openshift"'],
  ])('with %j is challenged with %s', async (headers, challenge) => {
    const response = await as(null, '/', { headers });
    expect([response.status, response.headers['www-authenticate']]).toEqual([401, challenge]);
  });

  it('is told how to authenticate', async () => {
    expect((await as(null, '/')).text).toMatch(/X-CSRF-Token.*\/oauth\/token\/request/);
    expect((await as(null, '/', { headers: { accept: 'application/json' } })).json()).toMatchObject({
      kind: 'Status',
      code: 401,
    });
  });
});

it('offers someone who is denied their account page, and a way to sign out', async () => {
  const page = await as('bob', '/admin', { headers: NAVIGATION });
  expect([linkOf(page, 'your account'), linkOf(page, 'Sign out')]).toEqual([
    `${postern.url}/oauth/account`,
    `${postern.url}/oauth/sign_out`,
  ]);
});

it('leaves /login, /logout and /api to the app', async () => {
  for (const path of ['/login', '/logout', '/api', '/oauth', '/apis/x'])
    expect((await as('bob', path)).json().url).toBe(path);
});

it('logs the exact reason for a refusal, with its request id and no secret', async () => {
  const { headers, text } = await as('bob', '/admin?token=hunter2');
  const logged = () =>
    postern.logs().find(({ requestId, event }) => requestId === headers['x-request-id'] && event === 'refusal');
  await expect
    .poll(logged)
    .toMatchObject({ user: 'bob', path: '/admin', reason: 'rules[1] of upstream / does not admit them' });
  expect(text).toContain(headers['x-request-id']);
  expect(postern.output()).not.toMatch(/hunter2|-secret|Fe26/);
});

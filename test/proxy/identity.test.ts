import { beforeAll, describe, expect, it } from 'vitest';
import { linesOf, startApp } from '../support/app.js';
import { basic, request, Visitor } from '../support/client.js';
import { groupObject, htpasswd, startPostern } from '../support/postern.js';

let app;
let postern;
const alice = new Visitor();

beforeAll(async () => {
  app = await startApp();
  const rules = [{ path: '/public/', allow: 'anyone' }, { allow: 'authenticated' }];
  postern = await startPostern(
    {
      upstreams: [
        { url: app.url, rules },
        { url: app.url, path: '/few', passGroups: ['dev*'] },
      ],
    },
    {
      files: { 'users.htpasswd': htpasswd('alice', '张三') },
      objects: [groupObject('developers', ['alice']), groupObject('cn=ops,ou=x', ['alice', '张三'])],
    },
  );
  await alice.signIn(`${postern.url}/`, 'alice');
});

describe('the app', () => {
  it('learns who is calling, and from where', async () => {
    const seen = (await alice.fetch(`${postern.url}/`)).json();
    expect(seen.headers).toMatchObject({
      'x-forwarded-user': 'alice',
      'impersonate-user': 'alice',
      'x-forwarded-groups': 'cn=ops%2Cou=x,developers,system:authenticated',
      'x-forwarded-for': '127.0.0.1',
      'x-forwarded-proto': 'http',
      'x-forwarded-host': new URL(postern.url).host,
      'x-request-id': expect.stringMatching(/^[\da-f-]{36}$/),
    });
    expect(linesOf(seen, 'impersonate-group')).toEqual(['cn=ops%2Cou=x', 'developers', 'system:authenticated']);
  });

  it('sees a visitor with no credential as system:anonymous', async () => {
    expect((await request(`${postern.url}/public/`)).json().headers).toMatchObject({
      'x-forwarded-user': 'system:anonymous',
      'x-forwarded-groups': 'system:unauthenticated',
    });
  });

  it('gets a name outside ASCII percent-encoded', async () => {
    const { headers } = (await request(`${postern.url}/`, { headers: basic('张三') })).json();
    expect(headers['x-forwarded-user']).toBe('%E5%BC%A0%E4%B8%89');
  });

  it('is told only of the groups in passGroups', async () => {
    const seen = (await alice.fetch(`${postern.url}/few`)).json();
    expect([seen.headers['x-forwarded-groups'], linesOf(seen, 'impersonate-group')]).toEqual([
      'developers',
      ['developers'],
    ]);
  });
});

describe('a client', () => {
  const forged = Object.fromEntries(
    [
      ...['X-Forwarded-User', 'X_Forwarded_User', 'X.Forwarded.User', 'x-forwarded-email', 'X-FORWARDED-GROUPS'],
      ...['Impersonate_User', 'Impersonate.Group', 'X-Postern-Assertion', 'X-Forwarded-Access-Token', 'X-Remote-User'],
      ...['X-Auth-Request-User', 'X-Forwarded-For', 'X_Forwarded_For', 'X-Real-IP', 'Forwarded', 'X-Forwarded-Proto'],
      ...['X-Forwarded-Host', 'X-Forwarded-Uri', 'X-Original-URL', 'X-Rewrite-URL', 'X-Request-Id'],
    ].map((name) => [name, 'forged']),
  );

  it.each(['/', '/public/'])('cannot forge a header in any spelling on %s', async (path) => {
    const response = await alice.fetch(postern.url + path, { headers: forged });
    expect(response.status).toBe(200);
    expect(response.text).not.toContain('forged');
  });

  it('cannot strip one by naming it in Connection', async () => {
    const headers = { connection: 'x-hop, Impersonate-User, X-Forwarded-User, X-Forwarded-For', 'x-hop': '1' };
    const seen = (await alice.fetch(`${postern.url}/`, { headers })).json().headers;
    expect(seen).toMatchObject({
      'impersonate-user': 'alice',
      'x-forwarded-user': 'alice',
      'x-forwarded-for': '127.0.0.1',
    });
    expect(seen).not.toHaveProperty('x-hop');
  });

  it.each(['Impersonate-User', 'Impersonate-Group', 'Impersonate-Uid', 'Impersonate-Extra-Scopes'])(
    'is refused when it sends %s without the right to',
    async (name) => {
      const before = app.seen.length;
      expect((await alice.fetch(`${postern.url}/`, { headers: { [name]: 'root' } })).status).toBe(403);
      expect((await request(`${postern.url}/public/`, { headers: { [name]: 'root' } })).status).toBe(403);
      expect(app.seen).toHaveLength(before);
    },
  );
});

describe('credentials', () => {
  it("that are Postern's cookies are removed, and the app's are kept", async () => {
    const cookie = `first=1; ${alice.cookie}; _postern_login_abc=x; _postern_theme=dark; odd="a=b c"`;
    const response = await request(`${postern.url}/`, { headers: { cookie } });
    expect(response.json().headers.cookie).toBe('first=1; _postern_theme=dark; odd="a=b c"');
    expect(response.headers).not.toHaveProperty('set-cookie');
    expect((await alice.fetch(`${postern.url}/`)).json().headers).not.toHaveProperty('cookie');
  });

  it.each(['/', '/public/'])("that are Postern's password do not reach the app on %s", async (path) => {
    const { headers } = (await request(postern.url + path, { headers: basic('alice') })).json();
    expect([headers['x-forwarded-user'], headers.authorization]).toEqual(['alice', undefined]);
    const besideCookie = (await alice.fetch(postern.url + path, { headers: basic('alice') })).json();
    expect(besideCookie.headers).not.toHaveProperty('authorization');
  });

  it.each(['Bearer the-apps-own', 'Basic YXBwOm93bg=='])("that are the app's pass: %s", async (authorization) => {
    const headers = { authorization };
    expect((await alice.fetch(`${postern.url}/`, { headers })).json().headers.authorization).toBe(authorization);
    expect((await request(`${postern.url}/public/`, { headers })).json().headers.authorization).toBe(authorization);
  });
});

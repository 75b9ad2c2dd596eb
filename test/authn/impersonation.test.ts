import { beforeAll, describe, expect, it } from 'vitest';
import { impersonation } from '../../src/authn/impersonation.js';
import { rule } from '../../src/rbac/rules.js';
import { grant, may, person, policyWith } from '../rbac/fixtures.js';
import { bindingObject, roleObject } from '../rbac/objects.js';
import { linesOf, openWebSocket, startApp } from '../support/app.js';
import { basic, request } from '../support/client.js';
import { groupObject, htpasswd, manifest, startPostern } from '../support/postern.js';
import { recordingTelemetry } from '../support/settings.js';

const SCOPES = 'impersonate-extra-scopes.authorization.openshift.io';
const ROBOT = 'system:serviceaccount:shop:robot';
const AS_BOB = { 'impersonate-user': 'bob' };

const objects = [
  groupObject('support', ['alice']),
  groupObject('buyers', ['bob']),
  roleObject('helpdesk', [
    rule('impersonate', '', 'users', 'bob 张三'),
    rule('impersonate', '', 'groups', 'buyers cn=a,ou=b'),
    rule('impersonate', 'authentication.k8s.io', 'uids', '42'),
    rule('impersonate', 'authentication.k8s.io', 'userextras/example.com/ticket', '7 8'),
  ]),
  bindingObject('admin', 'User ada', 'shop'),
  bindingObject('edit', 'User eddy', 'shop'),
  bindingObject('view', 'User bob', 'shop'),
  bindingObject('helpdesk', 'Group support'),
];

describe('impersonation through the proxy', () => {
  let app;
  let postern;
  const send = (user, headers, path = '/') =>
    request(postern.url + path, { headers: { ...(user && basic(user)), ...headers } });

  beforeAll(async () => {
    app = await startApp();
    const rules = [
      { path: '/support', allow: { groups: ['support'] } },
      { path: '/shop', allow: { review: { namespace: 'shop', resource: 'services' } } },
      { allow: 'anyone' },
    ];
    const files = { 'users.htpasswd': htpasswd('alice', 'bob', 'ada', 'eddy') };
    postern = await startPostern({ upstreams: [{ url: app.url, rules }] }, { objects, files });
  });

  it('tells the app of the impersonated user alone, and the audit log of both', async () => {
    const seen = (
      await send('alice', {
        ...AS_BOB,
        'impersonate-group': ['buyers', 'cn=a,ou=b'],
        'impersonate-uid': '42',
        'impersonate-extra-example.com%2Fticket': ['7', '8'],
      })
    ).json();
    expect(seen.headers).toMatchObject({
      'x-forwarded-user': 'bob',
      'impersonate-user': 'bob',
      'impersonate-uid': '42',
    });
    expect(linesOf(seen, 'impersonate-group')).toEqual(['buyers', 'cn=a%2Cou=b', 'system:authenticated']);
    expect(linesOf(seen, 'impersonate-extra-example.com%2fticket')).toEqual(['7', '8']);
    expect(seen.rawHeaders.join()).not.toMatch(/alice|support/);
    await expect
      .poll(() => postern.logs().find(({ event }) => event === 'impersonation'))
      .toMatchObject({ requestId: seen.headers['x-request-id'], user: 'alice', impersonatedUser: 'bob' });
  });

  it("judges the request by the impersonated user's rights, and looks up none of their groups", async () => {
    const statuses = (headers) =>
      Promise.all(['/shop', '/support'].map(async (path) => (await send('alice', headers, path)).status));
    expect([await statuses({}), await statuses(AS_BOB)]).toEqual([
      [403, 200],
      [200, 403],
    ]);
    expect((await send('alice', AS_BOB)).json().headers['x-forwarded-groups']).toBe('system:authenticated');
  });

  it('reads a name as UTF-8', async () => {
    const reply = await send('alice', { 'impersonate-user': Buffer.from('张三').toString('latin1') });
    expect(decodeURIComponent(reply.json().headers['x-forwarded-user'])).toBe('张三');
  });

  it.each(['ada', 'eddy'])("lets %s act as their project's service accounts", async (user) => {
    expect((await send(user, { 'impersonate-user': ROBOT })).json().headers).toMatchObject({
      'x-forwarded-user': ROBOT,
      'x-forwarded-groups': 'system:serviceaccounts,system:serviceaccounts:shop,system:authenticated',
    });
  });

  it('holds the impersonated user to the scopes that are given, and passes them on', async () => {
    const scoped = (scope) => send('alice', { ...AS_BOB, [SCOPES]: [scope, 'user:check-access'] }, '/shop');
    expect((await scoped('user:info')).status).toBe(403);
    expect(linesOf((await scoped('role:view:shop')).json(), SCOPES)).toEqual(['role:view:shop', 'user:check-access']);
  });

  it.each([
    [403, undefined, AS_BOB],
    [403, 'bob', { 'impersonate-user': 'alice' }],
    [403, 'bob', { 'impersonate-user': ROBOT }],
    [403, 'bob', { 'impersonate-group': 'support' }],
    [403, 'ada', { 'impersonate-user': 'system:serviceaccount:default:builder' }],
    [403, 'ada', { 'impersonate-user': ROBOT, 'impersonate-group': 'system:masters' }],
    [403, 'alice', { 'impersonate-user': ['bob', 'ada'] }],
    [403, 'alice', { 'impersonate-user': '' }],
    [403, 'alice', { ...AS_BOB, 'impersonate-group': ['buyers', 'support'] }],
    [403, 'alice', { ...AS_BOB, 'impersonate-group': 'buyers,buyers' }],
    [403, 'alice', { ...AS_BOB, 'impersonate-uid': '43' }],
    [403, 'alice', { ...AS_BOB, 'impersonate-extra-example.com%2Fticket': ['7', '9'] }],
    [403, 'alice', { ...AS_BOB, 'impersonate-extra-%zz': '7' }],
    [400, 'alice', { 'impersonate-group': 'buyers' }],
    [400, 'alice', { 'impersonate-user': ['bob', 'bob'] }],
    [400, 'alice', { ...AS_BOB, 'impersonate-uid': ['42', '42'] }],
    [400, 'alice', { ...AS_BOB, 'impersonate-groups': 'buyers' }],
  ])('answers %i to %s with %j, even on an open route', async (status, user, headers) => {
    const before = app.seen.length;
    expect((await send(user, headers)).status).toBe(status);
    expect(app.seen).toHaveLength(before);
  });

  it('closes a WebSocket when the right to impersonate ends', async () => {
    const { headers, closed } = await openWebSocket(`${postern.url}/shop`, {
      headers: { ...basic('alice'), ...AS_BOB },
    });
    expect(headers['x-forwarded-user']).toBe('bob');
    await postern.rewrite('policy.yaml', manifest(objects.slice(0, -1)));
    await closed;
    expect((await send('alice', AS_BOB)).status).toBe(403);
  });
});

describe('impersonation with a scoped token', () => {
  const policy = policyWith(grant('cluster-admin', 'root'), grant('cluster-admin', ROBOT));
  const attempt = (scopes, headers) =>
    impersonation(policy, recordingTelemetry())(
      { principal: person('root', scopes), via: 'bearer' },
      { headers, request: { rawHeaders: Object.entries(headers).flat() } },
    );

  it('keeps the scopes', async () => {
    const { principal } = await attempt(['role:edit:shop'], { 'impersonate-user': ROBOT });
    expect(principal).toMatchObject({ name: ROBOT, scopes: ['role:edit:shop'] });
    expect([may(policy, principal, 'get pods shop'), may(policy, principal, 'get secrets shop')]).toEqual([
      true,
      false,
    ]);
  });

  it('needs a scope that covers it', async () => {
    expect(await attempt(['role:view:shop'], { 'impersonate-user': ROBOT })).toMatchObject({ status: 403 });
  });

  it('may drop a scope, but not add one', async () => {
    const held = ['role:cluster-admin:*:!', 'user:info'];
    expect((await attempt(held, { ...AS_BOB, [SCOPES]: 'user:info' })).principal.scopes).toEqual(['user:info']);
    expect(await attempt(held, { ...AS_BOB, [SCOPES]: 'user:full' })).toMatchObject({ status: 403 });
  });
});

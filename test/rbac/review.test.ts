import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { secretsOf } from '../../src/projects/accounts.js';
import { revealSecret } from '../../src/projects/secrets.js';
import { rule } from '../../src/rbac/rules.js';
import { Namespace, Secret } from '../../src/resources/kinds/core.js';
import { RoleBinding } from '../../src/resources/kinds/rbac.js';
import { Group, User } from '../../src/resources/kinds/users.js';
import { openStore } from '../../src/store/open.js';
import { openWebSocket, startApp } from '../support/app.js';
import { basic, request, Visitor } from '../support/client.js';
import { groupObject, htpasswd, manifest, startPostern } from '../support/postern.js';
import { accountObjects, bearer, bindingObject, roleObject } from './objects.js';

const objects = [
  roleObject('writer', [rule('create update', '', 'services', 'web')]),
  bindingObject('writer', 'User wendy', 'shop'),
  bindingObject('edit', 'User eddy', 'shop'),
  bindingObject('admin', 'User ada', 'elsewhere'),
  bindingObject('view', 'User vic'),
  bindingObject('view', 'User leaver', 'shop'),
  bindingObject('view', 'Group staff', 'shop'),
  bindingObject('view', 'Group system:serviceaccounts:shop', 'shop'),
];

let postern;
/** The same store, opened as another replica would open it. */
let store;

beforeAll(async () => {
  const review = { namespace: 'shop', resource: 'services', name: 'web' };
  const rules = [
    { path: '/fixed', allow: { review: { ...review, verb: 'update' } } },
    { path: '/robots', allow: { users: ['system:serviceaccount:ci:deployer'], groups: ['system:serviceaccounts:cd'] } },
    { allow: { review } },
  ];
  postern = await startPostern(
    { upstreams: [{ url: (await startApp()).url, rules }] },
    {
      objects: [...objects, ...accountObjects('robot', 'shop')],
      files: { 'users.htpasswd': htpasswd('wendy', 'eddy', 'ada', 'vic', 'leaver', 'bound', 'member') },
    },
  );
  store = await openStore(join(postern.folder, 'data'));
});
afterAll(() => store.close());

const statusOf = async (headers, method = 'GET', path = '/') =>
  (await request(postern.url + path, { method, headers })).status;

it('makes the projects whose accounts a rule admits, so that nobody can request one and pass as them', async () => {
  expect((await store.list(Namespace)).map(({ metadata }) => metadata.name)).toEqual(
    expect.arrayContaining(['ci', 'cd']),
  );
});

describe('a review rule', () => {
  const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'PURGE'];

  it.each([
    ['vic', ['GET', 'HEAD']],
    ['wendy', ['POST', 'PUT']],
    ['eddy', METHODS.slice(0, -1)],
    ['ada', []],
  ])('takes its verb from the method, so %s may %j', async (user, allowed) => {
    const statuses = [];
    for (const method of METHODS) statuses.push(await statusOf(basic(user), method));
    expect(statuses).toEqual(METHODS.map((method) => (allowed.includes(method) ? 200 : 403)));
  });

  it('keeps a verb that it names, whatever the method', async () => {
    expect([await statusOf(basic('vic'), 'GET', '/fixed'), await statusOf(basic('wendy'), 'GET', '/fixed')]).toEqual([
      403, 200,
    ]);
  });

  it('asks a stranger to sign in', async () => {
    expect(await statusOf({})).toBe(401);
  });
});

describe('access ends, for new requests and open WebSockets,', () => {
  async function sessionOf(user) {
    const visitor = new Visitor();
    await visitor.signIn(`${postern.url}/`, user);
    return { cookie: visitor.cookie };
  }

  async function afterRevoking(headers, revoke) {
    await expect.poll(() => statusOf(headers)).toBe(200);
    const { status, closed } = await openWebSocket(postern.url, { headers: { ...headers, origin: postern.url } });
    expect(status).toBe(101);
    await revoke();
    await closed;
    return statusOf(headers);
  }

  it('when the binding is deleted', async () => {
    const { metadata } = await store.create(RoleBinding, bindingObject('view', 'User bound', 'shop'));
    expect(await afterRevoking(await sessionOf('bound'), () => store.delete(RoleBinding, metadata.name, 'shop'))).toBe(
      403,
    );
  });

  it('when the user leaves the group', async () => {
    const group = await store.create(Group, groupObject('staff', ['member']));
    expect(await afterRevoking(await sessionOf('member'), () => store.update(Group, { ...group, users: [] }))).toBe(
      403,
    );
  });

  it('when the user is deleted', async () => {
    expect(await afterRevoking(await sessionOf('leaver'), () => store.delete(User, 'leaver'))).toBe(401);
  });

  it("when a token's secret is deleted", async () => {
    const secret = (await secretsOf(store, { namespace: 'shop', name: 'builder' })).find(({ type }) =>
      type.endsWith('token'),
    );
    const token = atob((await revealSecret(store, secret, { publicUrl: postern.url })).data.token);
    expect(await afterRevoking(bearer(token), () => store.delete(Secret, secret.metadata.name, 'shop'))).toBe(401);
  });

  it('when the account leaves the manifest', async () => {
    const [, secret] = accountObjects('robot', 'shop');
    expect(
      await afterRevoking(bearer('robot-token'), () => postern.rewrite('policy.yaml', manifest([...objects, secret]))),
    ).toBe(401);
  });
});

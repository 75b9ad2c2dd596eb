import { beforeAll, describe, expect, it } from 'vitest';
import { accountObjects, bearer, bindingObject } from '../rbac/objects.js';
import { request } from '../support/client.js';
import { groupObject, startPostern } from '../support/postern.js';

const RBAC = '/apis/rbac.authorization.k8s.io/v1';
const PROJECTS = '/apis/project.openshift.io/v1';
const ACCOUNTS = '/api/v1/namespaces/shop/serviceaccounts';
const ROBOT = 'system:serviceaccount:shop:robot';

let hub;
const root = bearer('root-token');
const as = (user, ...groups) => ({ ...root, 'impersonate-user': user, 'impersonate-group': groups });
const joe = as('joe', 'system:authenticated:oauth');

async function send(headers, method, path, body = undefined) {
  const reply = await request(hub.url + path, {
    method,
    headers: { ...headers, 'content-type': 'application/json' },
    body: body && JSON.stringify(body),
  });
  return { ...reply.json(), code: reply.status };
}

const names = async (headers, path) => (await send(headers, 'GET', path)).items.map(({ metadata }) => metadata.name);
const newProject = (headers, name, more = {}) =>
  send(headers, 'POST', `${PROJECTS}/projectrequests`, { metadata: { name }, ...more });

async function grant(headers, role, subject, namespace = undefined) {
  const path = namespace ? `namespaces/${namespace}/rolebindings` : 'clusterrolebindings';
  return (await send(headers, 'POST', `${RBAC}/${path}`, bindingObject(role, subject, namespace))).code;
}

async function can(headers, verb, resource, namespace = undefined, more = {}) {
  const spec = { resourceAttributes: { verb, resource, namespace, ...more } };
  return (await send(headers, 'POST', '/apis/authorization.k8s.io/v1/selfsubjectaccessreviews', { spec })).status
    .allowed;
}

beforeAll(async () => {
  const objects = [
    ...accountObjects('root', 'default'),
    bindingObject('cluster-admin', 'User system:serviceaccount:default:root'),
  ];
  hub = await startPostern({}, { objects });
  await newProject(joe, 'shop', { displayName: 'The shop', description: 'Sells things' });
});

describe('a requested project', () => {
  it('is seen by its requester alone, with its display name', async () => {
    const { annotations } = (await send(joe, 'GET', `${PROJECTS}/projects/shop`)).metadata;
    expect(annotations).toMatchObject({
      'openshift.io/display-name': 'The shop',
      'openshift.io/description': 'Sells things',
    });
    expect([await names(joe, `${PROJECTS}/projects`), await names(as('stranger'), `${PROJECTS}/projects`)]).toEqual([
      ['shop'],
      [],
    ]);
  });

  it.each([
    [422, 'a'.repeat(64)],
    [403, 'openshift-mine'],
    [403, 'dedicated-admin'],
    [409, 'shop'],
  ])('is refused with %i under the name %s', async (code, name) => {
    expect((await newProject(joe, name)).code).toBe(code);
  });

  it('lets all its accounts pull images, the builder push them, and the deployer run pods', async () => {
    const layers = { group: 'image.openshift.io', subresource: 'layers' };
    const rights = (account) => {
      const headers = as(`system:serviceaccount:shop:${account}`);
      const images = ['get', 'update'].map((verb) => can(headers, verb, 'imagestreams', 'shop', layers));
      return Promise.all([...images, can(headers, 'create', 'pods', 'shop')]);
    };
    expect(await Promise.all(['default', 'builder', 'deployer'].map(rights))).toEqual([
      [true, false, false],
      [true, true, false],
      [true, false, true],
    ]);
  });

  it('gets a second admin from the first, who cannot reach further', async () => {
    expect(await grant(joe, 'admin', 'User alice', 'shop')).toBe(201);
    expect(await names(as('alice'), `${RBAC}/namespaces/shop/rolebindings`)).toContain('admin-alice');
    expect([await grant(joe, 'cluster-admin', 'User joe', 'shop'), await grant(joe, 'view', 'User joe')]).toEqual([
      403, 403,
    ]);
  });

  it('gives a local cluster-admin its quota, and nothing outside', async () => {
    await grant(root, 'cluster-admin', 'User boss', 'shop');
    const quota = (user, project) => can(as(user), 'update', 'resourcequotas', project);
    expect([await quota('joe', 'shop'), await quota('boss', 'shop'), await quota('boss', 'default')]).toEqual([
      false,
      true,
      false,
    ]);
  });

  it('leaves nothing to the next owner of its name', async () => {
    const ann = as('ann', 'system:authenticated:oauth');
    await newProject(ann, 'brief');
    await send(ann, 'POST', '/api/v1/namespaces/brief/configmaps', { metadata: { name: 'notes' } });
    expect(await names(ann, '/api/v1/namespaces/brief/configmaps')).toEqual(['notes']);
    expect((await send(ann, 'DELETE', `${PROJECTS}/projects/brief`)).code).toBe(200);
    const bea = as('bea', 'system:authenticated:oauth');
    await newProject(bea, 'brief');
    expect([await names(bea, '/api/v1/namespaces/brief/configmaps'), await can(ann, 'get', 'pods', 'brief')]).toEqual([
      [],
      false,
    ]);
  });
});

describe('a service account', () => {
  const whoIs = async (token) =>
    (await send(bearer(token), 'GET', '/apis/user.openshift.io/v1/users/~')).metadata?.name;
  async function tokenSecret() {
    const { name } = (await send(joe, 'GET', `${ACCOUNTS}/robot`)).secrets.find((each) =>
      each.name.includes('-token-'),
    );
    const path = `/api/v1/namespaces/shop/secrets/${name}`;
    return { path, token: atob((await send(joe, 'GET', path)).data.token) };
  }

  beforeAll(() => send(joe, 'POST', ACCOUNTS, { metadata: { name: 'robot' } }));

  it('has two secrets, like the three that came with the project', async () => {
    const { items } = await send(joe, 'GET', ACCOUNTS);
    expect(items.map(({ metadata, secrets }) => `${metadata.name} ${secrets.length}`)).toEqual([
      'builder 2',
      'default 2',
      'deployer 2',
      'robot 2',
    ]);
  });

  it("signs in with its secret's token, until that secret is deleted and replaced", async () => {
    const { path, token } = await tokenSecret();
    expect(await whoIs(token)).toBe(ROBOT);
    await send(joe, 'DELETE', path);
    expect([await whoIs(token), await whoIs((await tokenSecret()).token)]).toEqual([undefined, ROBOT]);
  });

  it.each([
    ['view', `User ${ROBOT}`, 'get', [true, false, false]],
    ['view', 'ServiceAccount robot', 'get', [false, false, false]],
    ['edit', 'Group system:serviceaccounts:shop', 'create', [true, true, false]],
    ['view', 'Group system:serviceaccounts', 'get', [true, true, true]],
  ])('of another project gains %s as %s', async (role, subject, verb, expected) => {
    const project = `to-${subject.replace(/\W/g, '-').toLowerCase()}`;
    const owner = as('owner', 'system:authenticated:oauth');
    await newProject(owner, project);
    expect(await grant(owner, role, subject, project)).toBe(201);
    const accounts = [ROBOT, 'system:serviceaccount:shop:default', 'system:serviceaccount:default:default'];
    expect(await Promise.all(accounts.map((name) => can(as(name), verb, 'pods', project)))).toEqual(expected);
  });

  it('cannot join an ordinary group', async () => {
    expect((await send(root, 'POST', '/apis/user.openshift.io/v1/groups', groupObject('team', [ROBOT]))).code).toBe(
      422,
    );
  });
});

describe('a dedicated administrator', () => {
  const dana = as('dana', 'dedicated-admins');

  it('reads cluster roles and cannot change them', async () => {
    expect(await names(dana, `${RBAC}/clusterroles`)).toEqual(
      expect.arrayContaining(['dedicated-admins-cluster', 'dedicated-admins-project']),
    );
    expect((await send(dana, 'DELETE', `${RBAC}/clusterroles/view`)).code).toBe(403);
  });

  it("makes an account that administers users' projects", async () => {
    const accounts = '/api/v1/namespaces/dedicated-admin/serviceaccounts';
    await send(dana, 'POST', accounts, { metadata: { name: 'ops' } });
    const { token } = (await send(dana, 'POST', `${accounts}/ops/token`, { spec: {} })).status;
    expect(await grant(bearer(token), 'edit', 'User newcomer', 'shop')).toBe(201);
  });

  it('appoints a reader', async () => {
    expect(await grant(dana, 'dedicated-reader', 'User rita')).toBe(201);
    await expect.poll(() => can(as('rita'), 'create', 'pods', 'dedicated-reader')).toBe(true);
    expect([await can(as('rita'), 'list', 'pods', 'shop'), await can(as('rita'), 'create', 'pods', 'shop')]).toEqual([
      true,
      false,
    ]);
  });
});

import { once } from 'node:events';
import https from 'node:https';
import { beforeAll, describe, expect, it } from 'vitest';
import { bindingObject, RBAC, startApi } from '../support/api.js';
import { basic, request, Visitor } from '../support/client.js';
import { groupObject, manifest } from '../support/postern.js';

const USERS = '/apis/user.openshift.io/v1/users';
const PROJECTS = '/apis/project.openshift.io/v1';
const K8S = '/apis/authorization.k8s.io/v1';
const OPENSHIFT = '/apis/authorization.openshift.io/v1';
const SHOP = '/api/v1/namespaces/shop';
const BINDINGS = `${RBAC}/namespaces/shop/rolebindings`;

let hub;
let admin;
/** She administers the project "shop", in which he has no role. */
let owner;
let stranger;
const audited = (reply) =>
  hub.logs().find(({ audit, requestId }) => audit && requestId === reply.headers['x-request-id']);

async function grant(user, rules) {
  await admin.create(`${RBAC}/clusterroles`, { metadata: { name: user }, rules });
  await admin.create(`${RBAC}/clusterrolebindings`, bindingObject(user, user, user));
  return hub.as(user);
}

beforeAll(async () => {
  hub = await startApi();
  admin = hub.admin;
  [owner, stranger] = [await hub.as('olga'), await hub.as('sam')];
  await owner.create(`${PROJECTS}/projectrequests`, { metadata: { name: 'shop' }, displayName: 'Shop' });
});

describe('authentication', () => {
  it('answers 401 without a credential, or with a bad one, but gives the version to anyone', async () => {
    for (const client of [hub.anonymous, hub.withToken('nonsense'), hub.withToken(`sha256~${'a'.repeat(43)}`)]) {
      const reply = await client.get(`${USERS}/~`);
      expect(reply).toMatchObject({ status: 401, body: { reason: 'Unauthorized' } });
      expect(reply.headers['www-authenticate']).toMatch(/^Bearer/);
    }
    expect((await hub.anonymous.get('/version')).status).toBe(200);
  });

  it("is served on a hub's main listener too, but takes nothing that a browser sends by itself", async () => {
    const url = `${hub.url}${PROJECTS}/projects`;
    expect((await request(url, { headers: { authorization: `Bearer ${owner.token}` } })).json().items).toHaveLength(1);
    const visitor = new Visitor();
    await visitor.signIn(`${hub.url}/oauth/sign_in`, 'alice');
    expect(visitor.cookie).toContain('_postern=');
    expect((await visitor.fetch(url)).status).toBe(401);
    expect((await request(url, { headers: basic('alice') })).status).toBe(401);
    expect((await admin.get(USERS, { origin: 'https://elsewhere.test' })).status).toBe(403);
  });
});

describe('authorization', () => {
  it('refuses in the words of Kubernetes, and records why with the request id', async () => {
    const reply = await stranger.get(`${SHOP}/secrets`);
    const message =
      'secrets is forbidden: User "sam" cannot list resource "secrets" in API group "" in the namespace "shop"';
    expect(reply.body).toMatchObject({ code: 403, reason: 'Forbidden', message });
    await expect.poll(() => audited(reply)).toMatchObject({ event: 'refusal', user: 'sam', status: 403 });
  });

  it('does not let a local binding reach cluster-wide kinds through its namespace', async () => {
    await admin.create(BINDINGS, bindingObject('local-root', 'cluster-admin', 'root', 'shop'));
    const root = await hub.as('root');
    const mine = bindingObject('mine', 'cluster-admin', 'root');
    expect((await root.post(`${RBAC}/namespaces/shop/clusterrolebindings`, mine)).status).toBe(404);
    expect((await root.get('/apis/user.openshift.io/v1/namespaces/shop/users')).status).toBe(404);
    expect((await root.delete(`${SHOP}/namespaces/default`)).status).toBe(404);
    expect((await root.post(SHOP, { metadata: { name: 'another' } })).status).toBe(405);
  });

  it('holds a rule with resourceNames to those names', async () => {
    const rule = {
      verbs: ['list', 'create'],
      apiGroups: [''],
      resources: ['serviceaccounts'],
      resourceNames: ['builder'],
    };
    const named = await grant('named', [rule]);
    const path = `${SHOP}/serviceaccounts`;
    expect((await named.get(`${path}?fieldSelector=metadata.name%3Dbuilder`)).body.items).toHaveLength(1);
    expect((await named.get(path)).status).toBe(403);
    expect((await named.post(`${path}/builder`, { metadata: { name: 'other' } })).status).toBe(405);
  });

  it('lets nobody hand out more than they hold, by creating or by patching', async () => {
    const refused = await owner.post(BINDINGS, bindingObject('up', 'cluster-admin', 'olga', 'shop'));
    expect(refused.body).toMatchObject({ code: 403, message: expect.stringContaining('not currently held') });
    const roles = `${RBAC}/namespaces/shop/roles`;
    await owner.create(roles, {
      metadata: { name: 'r' },
      rules: [{ verbs: ['get'], apiGroups: [''], resources: ['pods'] }],
    });
    expect(
      (await owner.patch(`${roles}/r`, { rules: [{ verbs: ['*'], apiGroups: ['*'], resources: ['*'] }] })).status,
    ).toBe(403);
  });

  it('refuses a request whose body comes after the right to make it has gone', async () => {
    await owner.create(BINDINGS, bindingObject('slow', 'edit', 'slow', 'shop'));
    const headers = { authorization: `Bearer ${(await hub.as('slow')).token}`, expect: '100-continue' };
    const url = `${hub.origin}${SHOP}/serviceaccounts/builder/token`;
    const pending = https.request(url, { method: 'POST', ca: hub.tls.ca, headers, agent: false });
    const replied = once(pending, 'response');
    await once(pending, 'continue');
    await owner.delete(`${BINDINGS}/slow`);
    pending.end('{}');
    expect((await replied)[0].resume().statusCode).toBe(403);
  });

  it('narrows a token to its scopes', async () => {
    const [info, role] = [await hub.as('olga', ['user:info']), await hub.as('olga', ['role:admin:shop'])];
    expect((await info.get(`${USERS}/~`)).body.groups).toContain('system:authenticated:oauth');
    expect((await info.get(`${SHOP}/configmaps`)).body.message).toContain('scopes [user:info] prevent this action');
    expect((await role.get(`${SHOP}/configmaps`)).status).toBe(200);
    expect((await role.get(`${SHOP}/secrets`)).status).toBe(403);
  });

  it('records a change with both identities, and without any secret', async () => {
    const as = { 'impersonate-user': 'olga' };
    const bound = await admin.send('POST', BINDINGS, bindingObject('seen', 'view', 'vic', 'shop'), as);
    const stored = await owner.post(`${SHOP}/secrets`, { metadata: { name: 'key' }, data: { a: 'aHVudGVyMg==' } });
    await expect.poll(() => audited(stored)).toMatchObject({ event: 'policy-change', kind: 'Secret', name: 'key' });
    expect(hub.logs().find(({ event, name }) => event === 'policy-change' && name === 'seen')).toMatchObject({
      requestId: bound.headers['x-request-id'],
      user: 'system:admin',
      impersonatedUser: 'olga',
      subjects: [{ name: 'vic' }],
    });
    expect(hub.output()).not.toContain('aHVudGVyMg');
    expect((await stranger.get(`${SHOP}/secrets`, as)).status).toBe(403);
  });
});

describe('projects', () => {
  it('are listed only for those who may see them', async () => {
    expect((await owner.get(`${PROJECTS}/projects`)).body.items).toMatchObject([
      { kind: 'Project', metadata: { name: 'shop' } },
    ]);
    expect((await stranger.get(`${PROJECTS}/projects`)).body.items).toEqual([]);
    expect((await stranger.get(`${PROJECTS}/projects/shop`)).status).toBe(403);
  });

  it('may be requested, unless the name is taken or reserved', async () => {
    const ask = async (name) => (await stranger.post(`${PROJECTS}/projectrequests`, { metadata: { name } })).status;
    expect((await stranger.get(`${PROJECTS}/projectrequests`)).body).toMatchObject({
      kind: 'Status',
      status: 'Success',
    });
    expect([await ask('shop'), await ask('openshift-mine'), await ask('a'.repeat(64))]).toEqual([409, 403, 422]);
  });

  it('let their admin change the display name, and nothing that steers admission', async () => {
    const patch = async (metadata) => (await owner.patch(`${PROJECTS}/projects/shop`, { metadata })).status;
    expect(await patch({ annotations: { 'openshift.io/display-name': 'Store' } })).toBe(200);
    expect(await patch({ annotations: { 'openshift.io/sa.scc.uid-range': '0/1' } })).toBe(422);
    expect(await patch({ labels: { exempt: 'yes' } })).toBe(422);
    const { kind, metadata } = (await admin.get(SHOP)).body;
    expect([kind, metadata.annotations['openshift.io/display-name']]).toEqual(['Namespace', 'Store']);
  });

  it('take all that is in them when deleted', async () => {
    const passer = await hub.as('pat');
    await passer.create(`${PROJECTS}/projectrequests`, { metadata: { name: 'brief' } });
    expect((await passer.delete(`${PROJECTS}/projects/brief`)).status).toBe(200);
    expect((await admin.get('/api/v1/namespaces/brief/secrets')).body.items).toEqual([]);
  });
});

describe('tokens', () => {
  const whoIs = async (token) => (await hub.withToken(token).get(`${USERS}/~`)).body.metadata.name;
  const secretOf = async () =>
    (await owner.get(`${SHOP}/serviceaccounts/default`)).body.secrets.find(({ name }) => /token/.test(name)).name;
  const tokenIn = async (name) => atob((await owner.get(`${SHOP}/secrets/${name}`)).body.data.token);

  it('of a service account are revoked with their secret, which is replaced', async () => {
    const old = await tokenIn(await secretOf());
    expect(await whoIs(old)).toBe('system:serviceaccount:shop:default');
    await owner.delete(`${SHOP}/secrets/${await secretOf()}`);
    expect(await whoIs(old)).toBeUndefined();
    expect(await whoIs(await tokenIn(await secretOf()))).toBe('system:serviceaccount:shop:default');
  });

  it('appear in a new secret for those who watch it, but not for one who may only create it', async () => {
    const maker = await grant('maker', [{ verbs: ['create'], apiGroups: [''], resources: ['secrets'] }]);
    const metadata = { generateName: 'extra-', annotations: { 'kubernetes.io/service-account.name': 'builder' } };
    const secret = { metadata, type: 'kubernetes.io/service-account-token' };
    const made = await maker.create(`${SHOP}/secrets`, secret);
    expect(made.data).toEqual({});
    const watch = await owner.watch(`${SHOP}/secrets?watch=true&resourceVersion=${made.metadata.resourceVersion}`);
    await expect.poll(watch.seen).toEqual([`MODIFIED ${made.metadata.name}`]);
    expect(await whoIs(atob(watch.events[0].object.data.token))).toBe('system:serviceaccount:shop:builder');
  });

  it.each([
    ['kubernetes.io/service-account-token', { 'kubernetes.io/service-account.name': 'default' }],
    ['kubernetes.io/dockercfg', {}],
  ])('cannot be had by pointing a secret of the type %s at another account', async (type, annotations) => {
    const made = await owner.create(`${SHOP}/secrets`, { metadata: { generateName: 'one-', annotations }, type });
    const other = { 'kubernetes.io/service-account.name': 'deployer', 'kubernetes.io/service-account.uid': null };
    const reply = await owner.patch(`${SHOP}/secrets/${made.metadata.name}`, { metadata: { annotations: other } });
    expect(reply.status).toBe(422);
  });

  it('from a TokenRequest hold for their audience alone', async () => {
    const path = `${SHOP}/serviceaccounts/builder/token`;
    const { token } = (await owner.create(path, { spec: { audiences: ['vault'] } })).status;
    const review = async (audiences) =>
      (await admin.create('/apis/authentication.k8s.io/v1/tokenreviews', { spec: { token, audiences } })).status;
    expect(await review(['vault'])).toMatchObject({
      authenticated: true,
      user: { username: 'system:serviceaccount:shop:builder' },
    });
    expect((await review([])).authenticated).toBe(false);
    expect(await whoIs(token)).toBeUndefined();
    expect((await owner.post(path, { spec: { expirationSeconds: 5 } })).status).toBe(422);
    expect((await stranger.post(path, {})).status).toBe(403);
  });

  it('may be deleted by their own user, and by no other', async () => {
    const [mine, scoped] = [await hub.as('sam'), await hub.as('sam', ['user:info'])];
    expect((await owner.delete(mine.path)).status).toBe(403);
    expect((await scoped.delete(mine.path)).status).toBe(403);
    expect((await mine.get(mine.path)).status).toBe(403);
    expect((await mine.delete(mine.path)).status).toBe(200);
    expect(await whoIs(mine.token)).toBeUndefined();
  });
});

describe('reviews', () => {
  const inShop = { namespace: 'shop', verb: 'get', resource: 'secrets' };

  it('of a token give its user, groups and scopes, to those who may ask', async () => {
    const path = '/apis/authentication.k8s.io/v1/tokenreviews';
    const spec = { token: (await hub.as('olga', ['user:info'])).token };
    const reply = await admin.post(path, { spec });
    expect(reply.body.status.user).toMatchObject({
      username: 'olga',
      extra: { 'scopes.authorization.openshift.io': ['user:info'] },
    });
    expect(reply.text).not.toContain(spec.token);
    expect((await admin.create(path, { spec: { token: 'nonsense' } })).status.authenticated).toBe(false);
    expect((await owner.post(path, { spec })).status).toBe(403);
  });

  it("in Kubernetes' form count bindings and scopes", async () => {
    const allowed = async (spec) =>
      (await admin.create(`${K8S}/subjectaccessreviews`, { spec: { resourceAttributes: inShop, ...spec } })).status
        .allowed;
    expect([await allowed({ user: 'olga' }), await allowed({ user: 'sam' })]).toEqual([true, false]);
    expect(await allowed({ user: 'olga', extra: { 'scopes.authorization.openshift.io': ['user:info'] } })).toBe(false);
    const local = (namespace) =>
      owner.post(`${K8S}/namespaces/shop/localsubjectaccessreviews`, {
        spec: { user: 'sam', resourceAttributes: { ...inShop, namespace } },
      });
    expect((await local('shop')).body.status.allowed).toBe(false);
    expect((await local('default')).status).toBe(400);
  });

  it("in OpenShift's form let a proxy's token ask about its own user, and about no other", async () => {
    const proxy = await hub.as('olga', ['user:info', 'user:check-access']);
    const ask = (fields, client = proxy) => client.post(`${OPENSHIFT}/subjectaccessreviews`, { ...inShop, ...fields });
    expect((await ask({ scopes: [] })).body).toMatchObject({ kind: 'SubjectAccessReviewResponse', allowed: true });
    expect((await ask({})).body.allowed).toBe(false);
    expect((await ask({ scopes: [] }, stranger)).body.allowed).toBe(false);
    expect((await ask({ user: 'sam' })).status).toBe(403);
    expect((await ask({ groups: ['system:masters'] })).status).toBe(403);
    expect((await ask({ scopes: [] }, await hub.as('olga', ['user:info']))).status).toBe(403);
  });

  it('by a person may name a type that the API lacks as kubectl does, with its group after a dot', async () => {
    const typed = { ...inShop, resource: 'deployments.apps' };
    const own = await owner.create(`${K8S}/selfsubjectaccessreviews`, { spec: { resourceAttributes: typed } });
    expect(own.status.allowed).toBe(true);
    expect((await admin.create(`${OPENSHIFT}/resourceaccessreviews`, typed)).users).toContain('olga');
  });

  it('list who can do a thing, and what one can do', async () => {
    const local = `${OPENSHIFT}/namespaces/shop`;
    expect((await owner.create(`${local}/localresourceaccessreviews`, inShop)).users).toContain('olga');
    expect((await owner.post(`${local}/localresourceaccessreviews`, { ...inShop, namespace: 'default' })).status).toBe(
      400,
    );
    const resources = (rules) => rules.flatMap((rule) => rule.resources);
    expect(resources((await owner.create(`${local}/selfsubjectrulesreviews`, {})).status.rules)).toContain('secrets');
    const others = await owner.create(`${local}/subjectrulesreviews`, { spec: { user: 'sam' } });
    expect(resources(others.status.rules)).not.toContain('secrets');
    const own = await owner.create(`${K8S}/selfsubjectrulesreviews`, { spec: { namespace: 'shop' } });
    expect(resources(own.status.resourceRules)).toContain('secrets');
  });
});

describe('a watch', () => {
  const MAPS = `${SHOP}/configmaps`;

  it('resumes from a list, and follows objects into and out of its selector', async () => {
    await owner.create(MAPS, { metadata: { name: 'old', labels: { on: 'yes' } } });
    const { resourceVersion } = (await owner.get(MAPS)).body.metadata;
    await owner.create(MAPS, { metadata: { name: 'new', labels: { on: 'yes' } } });
    const resumed = await owner.watch(`${MAPS}?watch=true&labelSelector=on&resourceVersion=${resourceVersion}`);
    const fresh = await owner.watch(`${MAPS}?watch=1&fieldSelector=metadata.name%3Dold`);
    await admin.create('/api/v1/namespaces/default/configmaps', { metadata: { name: 'old', labels: { on: 'yes' } } });
    await owner.patch(`${MAPS}/new`, { data: { a: 'b' } });
    await owner.patch(`${MAPS}/old`, { metadata: { labels: null } });
    await owner.delete(`${MAPS}/new`);
    await expect.poll(resumed.seen).toEqual(['ADDED new', 'MODIFIED new', 'DELETED old', 'DELETED new']);
    await expect.poll(fresh.seen).toEqual(['ADDED old', 'MODIFIED old']);
  });

  it.each(['1', '99999999999', 'abc'])('from version %s, which cannot be replayed, gets 410', async (version) => {
    const watch = await owner.watch(`${MAPS}?watch=true&resourceVersion=${version}`);
    await watch.ended;
    expect(watch.seen()).toEqual(['ERROR 410']);
  });

  it.each([
    ['right', 403, () => `${BINDINGS}/wanda`],
    ['token', 401, (wanda) => wanda.path],
  ])('ends when its %s does, and shows nothing later', async (what, code, pathOf) => {
    await owner.post(BINDINGS, bindingObject('wanda', 'view', 'wanda', 'shop'));
    const wanda = await hub.as('wanda');
    const watch = await wanda.watch(`${MAPS}?watch=true&fieldSelector=metadata.name%3D${what}`);
    await admin.delete(pathOf(wanda));
    await owner.create(MAPS, { metadata: { name: what } });
    await watch.ended;
    expect(watch.seen()).toEqual([`ERROR ${code}`]);
  });

  it('does not replay the secrets of an earlier project by the same name', async () => {
    const secrets = '/api/v1/namespaces/reused/secrets';
    const { metadata } = await owner.create(`${PROJECTS}/projectrequests`, { metadata: { name: 'reused' } });
    await owner.create(secrets, { metadata: { name: 'password' }, stringData: { a: 'hunter2' } });
    await owner.delete(`${PROJECTS}/projects/reused`);
    const heir = await hub.as('heir');
    await heir.create(`${PROJECTS}/projectrequests`, { metadata: { name: 'reused' } });
    const watch = await heir.watch(`${secrets}?watch=1&timeoutSeconds=1&resourceVersion=${metadata.resourceVersion}`);
    await watch.ended;
    expect(watch.seen()).toEqual(['ERROR 410']);
  });

  it('on projects follows what the caller may see', async () => {
    const watch = await (await hub.as('penny')).watch(`${PROJECTS}/projects?watch=true`);
    await admin.create('/api/v1/namespaces', { metadata: { name: 'unseen' } });
    await owner.create(BINDINGS, bindingObject('penny', 'view', 'penny', 'shop'));
    await expect.poll(watch.seen).toEqual(['ADDED shop']);
    await owner.delete(`${BINDINGS}/penny`);
    await expect.poll(watch.seen).toEqual(['ADDED shop', 'DELETED shop']);
  });

  it("sees a manifest's changes, at a version from which it can resume", async () => {
    const path = '/apis/user.openshift.io/v1/groups?watch=true&fieldSelector=metadata.name%3Dops';
    const watch = await admin.watch(path);
    await hub.rewrite('policy.yaml', manifest([groupObject('ops', ['carol'])]));
    await expect.poll(watch.seen).toEqual(['ADDED ops']);
    await hub.rewrite('policy.yaml', '');
    const resumed = await admin.watch(`${path}&resourceVersion=${watch.events[0].object.metadata.resourceVersion}`);
    await expect.poll(() => resumed.seen().at(-1)).toBe('DELETED ops');
  });

  it("is open to any signed-in caller on the config map that OpenShift's proxy waits for", async () => {
    const path =
      '/api/v1/namespaces/openshift-config-managed/configmaps?fieldSelector=metadata.name%3Doauth-serving-cert';
    const { resourceVersion } = (await stranger.get(path)).body.metadata;
    const watch = await stranger.watch(`${path}&watch=true&timeoutSeconds=1&resourceVersion=${resourceVersion}`);
    await watch.ended;
    expect([watch.status, watch.events]).toEqual([200, []]);
  });
});

import { beforeAll, describe, expect, it } from 'vitest';
import { RBAC, startApi } from '../support/api.js';
import { groupObject } from '../support/postern.js';

const MAPS = '/api/v1/namespaces/app/configmaps';
const USERS = '/apis/user.openshift.io/v1';

let hub;
let admin;
const names = ({ body }) => body.items.map(({ metadata }) => metadata.name);
const createMap = (name, fields = {}, labels?) => admin.create(MAPS, { metadata: { name, labels }, ...fields });

beforeAll(async () => {
  hub = await startApi({}, { objects: [groupObject('ops', ['carol'])] });
  admin = hub.admin;
  await admin.create('/api/v1/namespaces', { metadata: { name: 'app' } });
});

describe('creating', () => {
  it('answers with Kubernetes errors that name the cause', async () => {
    await createMap('taken');
    const failure = async (body, path = MAPS) => (await admin.post(path, body)).body;
    expect(await failure({ metadata: { name: 'taken' } })).toMatchObject({
      kind: 'Status',
      code: 409,
      reason: 'AlreadyExists',
    });
    expect(await failure({ metadata: { name: 'Bad' } })).toMatchObject({
      code: 422,
      details: { causes: [{ field: 'metadata.name' }] },
    });
    expect(await failure({ metadata: { name: 'a', labels: { a: 'b c' } } })).toMatchObject({ code: 422 });
    expect(await failure({ kind: 'Secret', metadata: { name: 'a' } })).toMatchObject({ code: 400 });
    expect(await failure({ metadata: { name: 'a', namespace: 'default' } })).toMatchObject({ code: 400 });
    expect(await failure([])).toMatchObject({ code: 400 });
    expect(await failure({ metadata: { name: 'a' } }, '/api/v1/namespaces/none/configmaps')).toMatchObject({
      message: 'namespaces "none" not found',
    });
  });

  it('refuses a body that is too large, and an object that grows too large', async () => {
    const text = (mib) => 'x'.repeat(mib * 2 ** 20);
    expect((await admin.post(MAPS, { metadata: { name: 'big' }, data: { a: text(3) } })).body.code).toBe(413);
    await createMap('big', { data: { a: text(1) } });
    expect((await admin.patch(`${MAPS}/big`, { data: { b: text(1) } })).body.code).toBe(413);
    await admin.delete(`${MAPS}/big`);
  });

  it('makes a name from generateName', async () => {
    expect((await admin.create(MAPS, { metadata: { generateName: 'made-' } })).metadata.name).toMatch(/^made-\w{5}$/);
  });

  it("lets no client choose a uid, a time, or Postern's own annotations", async () => {
    const annotations = { 'postern.io/manifest': 'fake.yaml', own: 'kept' };
    const chosen = { uid: 'chosen', creationTimestamp: '2099-01-01T00:00:00Z' };
    const reply = await admin.post(MAPS, { metadata: { name: 'forged', ...chosen, annotations } });
    expect(reply.headers.warning).toContain('postern.io/manifest was ignored');
    const { metadata } = (await admin.patch(`${MAPS}/forged`, { metadata: { annotations }, data: { a: 'b' } })).body;
    expect(metadata.annotations).toEqual({ own: 'kept' });
    expect(Object.values(metadata)).not.toContain(chosen.uid);
    expect(Object.values(metadata)).not.toContain(chosen.creationTimestamp);
  });

  it('treats an unknown field as fieldValidation asks, but never drops one from a rule', async () => {
    const post = (mode) =>
      admin.post(`${MAPS}?dryRun=All&fieldValidation=${mode}`, { metadata: { name: 'a' }, dta: {} });
    expect((await post('Strict')).body.message).toBe(
      'strict decoding error: unknown field "dta"; did you mean "data"?',
    );
    expect(await post('Warn')).toMatchObject({ status: 201, headers: { warning: expect.stringContaining('dta') } });
    expect((await post('Ignore')).headers.warning).toBeUndefined();
    const rules = [{ verbs: ['get'], apiGroups: [''], resources: ['secrets'], resourceName: ['one'] }];
    const role = await admin.post(`${RBAC}/clusterroles?fieldValidation=Ignore`, { metadata: { name: 'a' }, rules });
    expect(role.body.message).toContain('unknown field "rules[0].resourceName"');
  });
});

describe('listing', () => {
  it('pages through what the selectors choose', async () => {
    for (const name of ['p1', 'p2', 'p3', 'p4']) await createMap(name, {}, { paged: 'yes' });
    const query = `${MAPS}?labelSelector=paged%3Dyes&fieldSelector=metadata.name!%3Dp2&limit=2`;
    const first = await admin.get(query);
    await admin.delete(`${MAPS}/p1`);
    const second = await admin.get(`${query}&continue=${first.body.metadata.continue}`);
    expect([names(first), names(second)]).toEqual([['p1', 'p3'], ['p4']]);
    expect(second.body.metadata).toEqual({ resourceVersion: first.body.metadata.resourceVersion });
    expect((await admin.get(`${MAPS}?continue=nonsense`)).status).toBe(400);
  });

  it('gives a Table to those who ask for one', async () => {
    const { body } = await admin.get(`${USERS}/groups/ops`, { accept: 'application/json;as=Table;v=v1;g=meta.k8s.io' });
    expect(body.columnDefinitions.map(({ name }) => name)).toEqual(['Name', 'Users']);
    expect(body.rows).toMatchObject([{ cells: ['ops', 'carol'], object: { kind: 'PartialObjectMetadata' } }]);
  });

  it('answers for every kind that discovery and OpenAPI name, and for none of the internal ones', async () => {
    const { paths } = (await admin.get('/openapi/v3')).body;
    for (const [root, { serverRelativeURL }] of Object.entries(paths)) {
      const { schemas } = (await admin.get(serverRelativeURL)).body.components;
      for (const { name, kind, verbs } of (await admin.get(`/${root}`)).body.resources) {
        expect(Object.keys(schemas)).toContainEqual(expect.stringMatching(`.v1.${kind}$`));
        if (verbs.includes('list')) expect((await admin.get(`/${root}/${name}`)).status, name).toBe(200);
      }
    }
    expect(Object.keys(paths)).toContain('apis/route.openshift.io/v1');
    for (const name of ['sessions', 'signins', 'keypairs', 'accountkeys', 'cookiekeys']) {
      expect((await admin.get(`/apis/postern.io/v1/${name}`)).status).toBe(404);
    }
  });
});

describe('changing', () => {
  it('refuses an update from a stale version, and writes nothing for one that changes nothing', async () => {
    const first = await createMap('versioned');
    const second = (await admin.send('PUT', `${MAPS}/versioned`, { ...first, data: { a: '1' } })).body;
    expect((await admin.send('PUT', `${MAPS}/versioned`, { ...first, data: { a: '2' } })).body.reason).toBe('Conflict');
    expect((await admin.send('PUT', `${MAPS}/versioned`, second)).body).toEqual(second);
  });

  it('loses none of several patches that arrive together', async () => {
    await createMap('shared');
    const keys = ['a', 'b', 'c', 'd', 'e', 'f'];
    await Promise.all(keys.map((key) => admin.patch(`${MAPS}/shared`, { data: { [key]: '' } })));
    expect(Object.keys((await admin.get(`${MAPS}/shared`)).body.data).sort()).toEqual(keys);
  });

  it('refuses to rename an object, or to change what is immutable', async () => {
    await createMap('frozen', { immutable: true, data: { a: '1' } });
    expect((await admin.patch(`${MAPS}/frozen`, { metadata: { name: 'taken' } })).status).toBe(400);
    expect((await admin.patch(`${MAPS}/frozen`, { data: { a: '2' } })).status).toBe(422);
    const binding = await admin.patch(`${RBAC}/namespaces/app/rolebindings/system:deployers`, {
      roleRef: { name: 'admin' },
    });
    expect(binding.body.message).toContain('roleRef: field is immutable');
  });

  it('keeps nothing of a dry run', async () => {
    const before = await createMap('tried');
    expect((await admin.patch(`${MAPS}/tried?dryRun=All`, { data: { a: 'b' } })).body.data).toEqual({ a: 'b' });
    expect((await admin.delete(`${MAPS}/tried`, { dryRun: ['All'] })).status).toBe(200);
    expect((await admin.delete(`${MAPS}/tried?dryRun=true`)).status).toBe(400);
    await admin.create('/api/v1/namespaces?dryRun=All', { metadata: { name: 'tried' } });
    expect((await admin.get(`${MAPS}/tried`)).body).toEqual(before);
    expect(names(await admin.get('/api/v1/namespaces/tried/serviceaccounts'))).toEqual([]);
  });

  it('deletes on its preconditions, and a collection by its selector', async () => {
    for (const name of ['d1', 'd2']) await createMap(name, {}, { doomed: 'yes' });
    await createMap('spared', {}, { doomed: 'no' });
    expect((await admin.delete(`${MAPS}/d1`, { preconditions: { uid: 'other' } })).status).toBe(409);
    await admin.delete(`${MAPS}?labelSelector=doomed%3Dyes`);
    expect(names(await admin.get(`${MAPS}?labelSelector=doomed`))).toEqual(['spared']);
  });

  it('leaves an object from a manifest alone, and names its file', async () => {
    const path = `${USERS}/groups`;
    const replies = [
      await admin.patch(`${path}/ops`, { users: [] }),
      await admin.delete(`${path}/ops`),
      await admin.delete(path),
      await admin.post(path, groupObject('ops', [])),
    ];
    expect(replies.map(({ status }) => status)).toEqual([403, 403, 403, 409]);
    for (const { body } of replies) expect(body.message).toContain('policy.yaml');
    expect(names(await admin.get(path))).toEqual(['dedicated-admins', 'dedicated-readers', 'ops']);
  });
});

it('maps an identity to a user from both sides, moves it and unmaps it', async () => {
  const mappings = `${USERS}/useridentitymappings`;
  const identitiesOf = async (name) => (await admin.get(`${USERS}/users/${name}`)).body.identities;
  const dave = await admin.create(`${USERS}/users`, { metadata: { name: 'dave' } });
  await admin.create(`${USERS}/users`, { metadata: { name: 'erin' } });
  await admin.create(`${USERS}/identities`, { providerName: 'local', providerUserName: 'd' });
  const mapping = (name) => ({ identity: { name: 'local:d' }, user: { name } });

  expect((await admin.post(mappings, mapping('nobody'))).status).toBe(404);
  await admin.create(mappings, mapping('dave'));
  expect((await admin.get(`${USERS}/identities/local:d`)).body.user).toEqual({ name: 'dave', uid: dave.metadata.uid });
  expect((await admin.post(mappings, mapping('erin'))).status).toBe(409);
  await admin.patch(`${mappings}/local:d`, { user: { name: 'erin' } });
  expect([await identitiesOf('dave'), await identitiesOf('erin')]).toEqual([[], ['local:d']]);
  await admin.delete(`${mappings}/local:d`);
  expect(await identitiesOf('erin')).toEqual([]);
  expect((await admin.get(`${mappings}/local:d`)).status).toBe(404);
});

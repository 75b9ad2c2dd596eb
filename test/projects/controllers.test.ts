import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { startControllers } from '../../src/projects/controllers.js';
import { bind, user } from '../../src/projects/defaults/bindings.js';
import { contentsOf, deleteNamespace, requestProject } from '../../src/projects/projects.js';
import { ConfigMap, Namespace, Secret, ServiceAccount } from '../../src/resources/kinds/core.js';
import { KINDS } from '../../src/resources/kinds/index.js';
import { ClusterRole, ClusterRoleBinding, RoleBinding } from '../../src/resources/kinds/rbac.js';
import { openStore } from '../../src/store/open.js';
import { folderWith } from '../support/programs.js';
import { log, openWorld } from './world.js';

const ACCOUNTS = ['builder', 'default', 'deployer'];
const SHOP = '{ kind: Namespace, metadata: { name: shop } }';

const request = ({ store }, name) =>
  store.transaction((writer) => requestProject(writer, { metadata: { name } }, 'joe'));
const may = ({ policy }, name, groups, verb, resource, namespace) =>
  policy.authorize({ name, groups }, { verb, resource, namespace }).allowed;

describe('starting', () => {
  it('writes the defaults in one transaction, and takes no lock the next time', async () => {
    const store = await openStore();
    onTestFinished(() => store.close());
    const transaction = vi.spyOn(store, 'transaction');
    await (await startControllers(store, { log }))();
    expect(transaction).toHaveBeenCalledTimes(1);
    expect(
      (await store.list(ServiceAccount, { namespace: 'openshift-infra' })).map((each) => each.metadata.name),
    ).toEqual([
      ...['build-controller', 'builder', 'default', 'deployer', 'deployment-controller', 'replication-controller'],
    ]);

    await (await startControllers(store, { log }))();
    expect(transaction).toHaveBeenCalledTimes(1);
  });

  it('makes only objects that their own schemas accept unchanged', async () => {
    const world = await openWorld();
    await request(world, 'shop');
    const objects = (await Promise.all(KINDS.map((kind) => world.store.list(kind)))).flat();
    expect(objects.length).toBeGreaterThan(100);
    for (const object of objects)
      expect(KINDS.find((each) => each.kind === object.kind).schema.parse(object)).toEqual(object);
  });

  it('restores what a default lost and keeps what it gained, unless autoupdate is off', async () => {
    const folder = folderWith();
    const { store, close } = await openWorld({ folder });
    const added = { verbs: ['get'], apiGroups: [''], resources: ['nodes'] };
    await store.update(ClusterRole, { ...(await store.get(ClusterRole, 'self-provisioner')), rules: [added] });
    await store.update(ClusterRoleBinding, { ...(await store.get(ClusterRoleBinding, 'basic-users')), subjects: [] });
    await store.delete(ClusterRole, 'view');
    const closed = await store.get(ClusterRoleBinding, 'self-provisioners');
    const annotations = { 'rbac.authorization.kubernetes.io/autoupdate': 'false' };
    await store.update(ClusterRoleBinding, { ...closed, metadata: { ...closed.metadata, annotations }, subjects: [] });
    await close();

    const next = (await openWorld({ folder })).store;
    expect((await next.get(ClusterRole, 'self-provisioner')).rules).toMatchObject([added, { verbs: ['create'] }]);
    expect((await next.get(ClusterRoleBinding, 'basic-users')).subjects).toHaveLength(1);
    expect(await next.get(ClusterRole, 'view')).toBeDefined();
    expect((await next.get(ClusterRoleBinding, 'self-provisioners')).subjects).toEqual([]);
  });

  it('lets a manifest stand in for a default, which returns when the manifest goes', async () => {
    const world = await openWorld({ yaml: '{ kind: ClusterRole, metadata: { name: self-provisioner } }' });
    expect(world.policy.clusterRoleRules('self-provisioner')).toEqual([]);
    await world.declare('');
    await expect.poll(() => world.policy.clusterRoleRules('self-provisioner')).toHaveLength(1);
  });

  it('gives each account two secrets when two processes start together', async () => {
    const options = { folder: folderWith(), yaml: SHOP };
    const [one, other] = await Promise.all([openWorld(options), openWorld(options)]);
    await one.store.delete(Secret, (await one.secretOf('shop', 'default')).metadata.name, 'shop');
    await other.store.sync();
    await expect.poll(() => other.names(Secret, 'shop')).toHaveLength(6);
    await Promise.all([one.stop(), other.stop()]);
    expect(await one.names(Secret, 'shop')).toHaveLength(6);
    expect(await other.holder(await one.tokenOf('shop', 'default'))).toBe('system:serviceaccount:shop:default');
  });

  it('tries a chore again after the store failed', async () => {
    const world = await openWorld({ yaml: SHOP });
    await world.store.delete(ServiceAccount, 'builder', 'shop');
    const transaction = vi.spyOn(world.store, 'transaction').mockRejectedValueOnce(new Error('disk full'));
    await expect.poll(() => world.names(ServiceAccount, 'shop')).toEqual(ACCOUNTS);
    expect(transaction.mock.settledResults[0].type).toBe('rejected');
  });
});

describe('a project', () => {
  it('has its requester as admin, and three accounts with their bindings', async () => {
    const world = await openWorld();
    await request(world, 'shop');
    expect(await world.names(ServiceAccount, 'shop')).toEqual(ACCOUNTS);
    expect(await world.names(RoleBinding, 'shop')).toEqual([
      ...['admin', 'dedicated-admins-project', 'system:deployers', 'system:image-builders', 'system:image-pullers'],
    ]);
    expect(may(world, 'joe', [], 'get', 'secrets', 'shop')).toBe(true);
    expect(may(world, 'joe', [], 'get', 'secrets', 'default')).toBe(false);
    await expect(request(world, 'shop')).rejects.toMatchObject({ code: 'already-exists' });
  });

  it('regains a deleted account or binding, but not the subjects that were taken from one', async () => {
    const { store, names } = await openWorld({ yaml: SHOP });
    await store.update(RoleBinding, { ...(await store.get(RoleBinding, 'system:deployers', 'shop')), subjects: [] });
    await store.delete(ServiceAccount, 'builder', 'shop');
    await store.delete(RoleBinding, 'system:image-pullers', 'shop');
    await expect.poll(() => names(ServiceAccount, 'shop')).toEqual(ACCOUNTS);
    await expect.poll(() => names(RoleBinding, 'shop')).toContain('system:image-pullers');
    expect((await store.get(RoleBinding, 'system:deployers', 'shop')).subjects).toEqual([]);
  });

  it('takes everything with it when deleted', async () => {
    const world = await openWorld();
    await request(world, 'shop');
    await world.store.create(ConfigMap, { metadata: { name: 'prices', namespace: 'shop' } });
    const token = await world.tokenOf('shop', 'default');
    await world.store.transaction((writer) => deleteNamespace(writer, 'shop'));
    await request(world, 'other');
    expect(await contentsOf(world.store, 'shop')).toEqual([]);
    await request(world, 'shop');
    expect(await world.holder(token)).toBeUndefined();
  });

  it('stays whole if a manifest has something in it', async () => {
    const world = await openWorld({ yaml: '{ kind: ConfigMap, metadata: { name: prices, namespace: shop } }' });
    const deletion = world.store.transaction((writer) => deleteNamespace(writer, 'shop'));
    await expect(deletion).rejects.toThrow('comes from policy.yaml');
    expect(await world.names(ServiceAccount, 'shop')).toEqual(ACCOUNTS);
  });

  it('exists, and so cannot be requested, once the config or a manifest relies on it', async () => {
    const world = await openWorld({ namespaces: ['reviewed'] });
    await world.declare(`
kind: RoleBinding
metadata: { name: robots, namespace: shop }
roleRef: { kind: ClusterRole, name: edit }
subjects:
  - { kind: ServiceAccount, name: bot, namespace: one }
  - { kind: User, name: "system:serviceaccount:two:bot" }
  - { kind: Group, name: "system:serviceaccounts:three" }`);
    await world.store.transaction((writer) => deleteNamespace(writer, 'reviewed'));
    for (const name of ['reviewed', 'shop', 'one', 'two', 'three']) {
      await expect.poll(() => world.names(ServiceAccount, name)).toEqual(ACCOUNTS);
      await expect(request(world, name)).rejects.toMatchObject({ code: 'already-exists' });
    }
  });

  it('vanishes with its manifest, unless people have put things in it', async () => {
    const world = await openWorld({ yaml: `${SHOP}\n---\n${SHOP.replace('shop', 'empty')}` });
    await world.store.create(ConfigMap, { metadata: { name: 'prices', namespace: 'shop' } });
    await world.declare('');
    await expect.poll(() => contentsOf(world.store, 'empty')).toEqual([]);
    await expect.poll(() => world.names(Namespace)).toContain('shop');
    expect(await world.names(Namespace)).not.toContain('empty');
    expect(await world.names(ConfigMap, 'shop')).toEqual(['prices']);
  });
});

describe('dedicated staff', () => {
  it("run users' projects but not the platform's, as people or as accounts of dedicated-admin", async () => {
    const world = await openWorld({ yaml: SHOP });
    for (const group of ['dedicated-admins', 'system:serviceaccounts:dedicated-admin']) {
      expect(may(world, 'dana', [group], 'delete', 'secrets', 'shop')).toBe(true);
      expect(may(world, 'dana', [group], 'create', 'serviceaccounts', 'dedicated-admin')).toBe(true);
      expect(may(world, 'dana', [group], 'get', 'secrets', 'openshift-infra')).toBe(false);
    }
  });

  it('read everywhere as readers, and edit only their own project', async () => {
    const world = await openWorld({ yaml: SHOP });
    const reader = (...action) => may(world, 'rita', ['dedicated-readers'], ...action);
    expect([reader('list', 'pods', 'shop'), reader('create', 'pods', 'dedicated-reader')]).toEqual([true, true]);
    expect([reader('create', 'pods', 'shop'), reader('get', 'secrets', 'shop')]).toEqual([false, false]);
  });

  it('gain and lose every project with the cluster role', async () => {
    const world = await openWorld({ yaml: SHOP });
    await world.store.create(ClusterRoleBinding, bind('dana', 'dedicated-admins-cluster', [user('dana')]));
    await request(world, 'later');
    const access = () => ['shop', 'later'].map((project) => may(world, 'dana', [], 'create', 'pods', project));
    await expect.poll(access).toEqual([true, true]);
    await world.store.delete(ClusterRoleBinding, 'dana');
    await expect.poll(access).toEqual([false, false]);
  });

  it("cannot be shut out by a project's admin", async () => {
    const world = await openWorld({ yaml: SHOP });
    const binding = await world.store.get(RoleBinding, 'dedicated-admins-project', 'shop');
    await world.store.update(RoleBinding, { ...binding, subjects: [] });
    await expect.poll(() => may(world, 'dana', ['dedicated-admins'], 'get', 'pods', 'shop')).toBe(true);
  });
});

import { afterEach, beforeEach, expect, it } from 'vitest';
import { stamped } from '../../src/config/manifests/file.js';
import { Group } from '../../src/resources/kinds/users.js';
import { openStore } from '../../src/store/open.js';
import { OverlayStore } from '../../src/store/overlay.js';

const declared = (name, users) => stamped({ kind: 'Group', metadata: { name }, users }, Group, 'policy.yaml');

let store;
let changes;
beforeEach(async () => {
  store = new OverlayStore(await openStore());
  changes = [];
  store.subscribe({ change: ({ type, object }) => changes.push(`${type} ${object.metadata.name} ${object.users}`) });
});
afterEach(() => store.close());

it('reports only what differs when manifests are declared again', async () => {
  await store.declare([declared('same', ['a']), declared('edited', ['a']), declared('removed', ['a'])]);
  changes.length = 0;
  await store.declare([declared('same', ['a']), declared('edited', ['b'])]);
  expect(changes).toEqual(['DELETED removed a', 'MODIFIED edited b']);
});

it('refuses to change a declared object, and names its file', async () => {
  const object = declared('ops', []);
  await store.declare([object]);
  await expect(store.update(Group, object)).rejects.toThrow('comes from policy.yaml');
  await expect(store.transaction((writer) => writer.delete(Group, 'ops'))).rejects.toThrow('comes from policy.yaml');
});

it('hides a stored object for as long as one of its name is declared', async () => {
  await store.create(Group, { metadata: { name: 'ops' }, users: ['stored'] });
  await store.declare([declared('ops', ['declared'])]);
  expect((await store.list(Group)).map(({ users }) => users)).toEqual([['declared']]);
  await store.declare([]);
  expect(changes.slice(-2)).toEqual(['DELETED ops declared', 'ADDED ops stored']);
});

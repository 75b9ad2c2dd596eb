import { beforeEach, expect, it } from 'vitest';
import { History } from '../../src/api/rest/history.js';
import { ConfigMap, Secret } from '../../src/resources/kinds/core.js';
import { openStore } from '../../src/store/open.js';
import { OverlayStore } from '../../src/store/overlay.js';

let store;
let history;
/** The version of each revision. */
let versions;
async function add(name, text = '', kind = ConfigMap) {
  await store.create(kind, { metadata: { name }, data: { text } });
  versions[store.revision] = store.version;
}
const since = (revision) =>
  history.from(history.positionAfter(versions[revision])).map(({ object }) => object.metadata.name);

beforeEach(async () => {
  store = new OverlayStore(await openStore());
  versions = [store.version];
  await add('before');
  history = new History(store, (kind) => kind === 'ConfigMap');
  return () => store.close();
});

it('replays the changes after a revision, of the kinds that it keeps', async () => {
  await add('a');
  await add('hidden', '', Secret);
  await add('b');
  expect([1, 2, 3, 4].map(since)).toEqual([['a', 'b'], ['b'], ['b'], []]);
});

it('cannot resume from before it began, from the future, from another history, or from what is no version', () => {
  const unknown = [versions[0], '2000000', String(Number(versions[1]) ^ 1), 'x'];
  expect(unknown.map((version) => history.positionAfter(version))).toEqual(Array(4).fill(undefined));
});

it('repeats the change of a manifest, which has no revision of its own', async () => {
  const metadata = { name: 'declared', resourceVersion: 'x', annotations: { 'postern.io/manifest': 'a.yaml' } };
  await store.declare([{ apiVersion: 'v1', kind: 'ConfigMap', metadata }]);
  await add('later');
  expect([1, 2].map(since)).toEqual([['declared', 'later'], []]);
});

it('forgets the oldest changes when it is full, and says so to whoever is behind', async () => {
  const position = history.end;
  for (let count = 0; count < 9; count++) await add(`large-${count}`, 'x'.repeat(2 ** 20));
  expect(history.from(position)).toBeUndefined();
  expect(history.positionAfter(versions[2])).toBeUndefined();
  expect(since(store.revision - 1)).toEqual(['large-8']);
});

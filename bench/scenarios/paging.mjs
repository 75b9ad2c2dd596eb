import { setTimeout as sleep } from 'node:timers/promises';
import { Namespace } from '../../build/resources/kinds/core.js';
import { Group } from '../../build/resources/kinds/users.js';
import { openStore } from '../../build/store/open.js';
import { postern } from '../postern.mjs';
import { atMost, table, whole } from '../report.mjs';
import { folder } from '../rig.mjs';
import { PASSWORD } from '../sign-in.mjs';

/** The usual length of a list, and ten times that. */
const SIZES = [2500, 25_000];
const PAGES = 400;
const PROJECTS = '/apis/project.openshift.io/v1/projects?';
const GROUPS = '/apis/user.openshift.io/v1/groups';
/** The user who asks, and the path. */
const LISTS = {
  'Groups, a tenth of them from manifests': ['user0', `${GROUPS}?`],
  'Groups, with a selector that one in five passes': ['user0', `${GROUPS}?labelSelector=shard%3D0&`],
  'Projects, of which the caller sees one in ten': ['user0', PROJECTS],
  'Projects, of which the caller sees 25': ['user1', PROJECTS],
};

const nameOf = (n) => `item-${String(n).padStart(6, '0')}`;
const groupOf = (n) => ({ metadata: { name: nameOf(n), labels: { shard: String(n % 5) } }, users: ['someone'] });

function rbac(kind, metadata, fields) {
  return { apiVersion: 'rbac.authorization.k8s.io/v1', kind, metadata, ...fields };
}

function binding(kind, metadata, role, user) {
  return rbac(kind, metadata, {
    roleRef: { kind: 'ClusterRole', name: role },
    subjects: [{ kind: 'User', name: user }],
  });
}

async function hubWith(count) {
  const location = `${folder}/paging-${count}`;
  const rules = [{ apiGroups: [Group.apiVersion.split('/')[0]], resources: ['groups'], verbs: ['list'] }];
  const objects = [
    rbac('ClusterRole', { name: 'lister' }, { rules }),
    binding('ClusterRoleBinding', { name: 'lister' }, 'lister', 'user0'),
  ];
  const store = await openStore(location);
  await store.transaction(async (writer) => {
    for (let n = 0; n < count; n++) {
      if (n % 10 === 3) objects.push({ apiVersion: Group.apiVersion, kind: Group.kind, ...groupOf(n) });
      else await writer.create(Group, groupOf(n));
      await writer.create(Namespace, { metadata: { name: nameOf(n) } });
      const metadata = { name: 'viewer', namespace: nameOf(n) };
      if (n % 10 === 0) objects.push(binding('RoleBinding', metadata, 'view', 'user0'));
      if (n % (count / 25) === 1) objects.push(binding('RoleBinding', metadata, 'view', 'user1'));
    }
  });
  await store.close();
  return postern(undefined, { store: location, objects, users: 2 });
}

async function clientOf({ url }, user) {
  const basic = { authorization: `Basic ${btoa(`${user}:${PASSWORD}`)}`, 'x-csrf-token': '1' };
  const query = 'client_id=openshift-challenging-client&response_type=token';
  const { headers } = await fetch(`${url}/oauth/authorize?${query}`, { headers: basic, redirect: 'manual' });
  const token = new URLSearchParams(new URL(headers.get('location')).hash.slice(1)).get('access_token');
  return async (path) => {
    const response = await fetch(url + path, { headers: { authorization: `Bearer ${token}` } });
    if (!response.ok) throw new Error(`${path}: ${await response.text()}`);
    return response.json();
  };
}

/** New projects get their service accounts in the background. That work must not be timed. */
async function untilSettled(get) {
  const version = async () => (await get(`${GROUPS}?limit=1`)).metadata.resourceVersion;
  for (let last, now = await version(); now !== last; now = await version()) {
    last = now;
    await sleep(2000);
  }
}

/** Returns a function that times the next page of ten. The walk starts over when the list ends. */
function walker(get, path) {
  let token = '';
  return async () => {
    const began = performance.now();
    const { metadata } = await get(`${path}limit=10&continue=${token}`);
    token = metadata.continue ?? '';
    return performance.now() - began;
  };
}

/** The median time of a page at each hub. The hubs take turns, so that other load on the machine slows both alike. */
async function pageTimes(hubs, user, path) {
  const walkers = [];
  for (const hub of hubs) walkers.push({ next: walker(await clientOf(hub, user), path), times: [] });
  for (let page = 0; page < PAGES; page++) {
    for (const { next, times } of walkers) times.push(await next());
  }
  return walkers.map(({ times }) => times.sort((a, b) => a - b)[PAGES / 2]);
}

export async function paging() {
  const hubs = [];
  for (const count of SIZES) {
    const hub = await hubWith(count);
    await untilSettled(await clientOf(hub, 'user0'));
    hubs.push(hub);
  }
  const results = new Map();
  for (const [name, [user, path]] of Object.entries(LISTS)) results.set(name, await pageTimes(hubs, user, path));
  table(
    ['List', ...SIZES.map((count) => `A page among ${whole(count)}, ms`)],
    [...results].map(([name, times]) => [name, ...times.map((ms) => ms.toFixed(1))]),
  );
  const growth = Math.max(...[...results.values()].map(([usual, large]) => large / usual));
  atMost('A page of a list that is ten times as long', growth, 1.5);
}

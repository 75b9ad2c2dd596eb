import { keyOf, objectKey, type Resource, type StoredKind } from '../resources/kind.js';
import { Namespace, ServiceAccount } from '../resources/kinds/core.js';
import { ClusterRole, ClusterRoleBinding } from '../resources/kinds/rbac.js';
import { Group } from '../resources/kinds/users.js';
import type { Reader, Writer } from '../store/store.js';
import { AccountKey } from './account-key.js';
import {
  type Chore,
  impliedNamespaces,
  requireNamespace,
  tendAccount,
  tendNamespace,
  vacateNamespace,
} from './chores.js';
import { readStaff } from './dedicated.js';
import { CONTENT_KINDS } from './projects.js';

/**
 * Finds the chores that have something to do, among `extra` and those of every account and namespace. It lists each
 * kind once and rehearses on that copy, so a store that is in order costs a few queries and no lock.
 */
export async function survey(
  store: Reader,
  required: readonly string[],
  extra: Iterable<Chore> = [],
): Promise<Chore[]> {
  const objects = new Map<string, Resource>();
  for (const kind of [Namespace, ClusterRole, ClusterRoleBinding, Group, ...CONTENT_KINDS] as StoredKind[]) {
    for (const object of await store.list(kind)) objects.set(keyOf(object), object);
  }

  const accounts: Chore[] = [];
  const [wanted, existing, occupied] = [new Set(required), new Set<string>(), new Set<string>()];
  const spared = new Set<string>();
  for (const object of objects.values()) {
    const { name, namespace } = object.metadata;
    for (const implied of impliedNamespaces(object)) wanted.add(implied);
    if (object.kind === Namespace.kind) existing.add(name);
    if (!namespace) continue;
    occupied.add(namespace);
    // Another replica may have the account. If none has, its key is removed along with the other orphaned credentials.
    if (object.kind === AccountKey.kind && (object as AccountKey).fromManifest) spared.add(namespace);
    else if (object.kind === ServiceAccount.kind || object.kind === AccountKey.kind)
      accounts.push(tendAccount({ name, namespace }));
  }
  // Start-up waits only for the first of these.
  const chores = new Map([
    ...extra,
    ...required.map(requireNamespace),
    ...accounts,
    ...[...wanted].map(requireNamespace),
    ...[...existing].map(tendNamespace),
    ...[...occupied].filter((name) => !wanted.has(name) && !spared.has(name)).map(vacateNamespace),
  ]);

  const staff = await readStaff(store);
  const rehearsal = rehearse(objects);
  const due: Chore[] = [];
  for (const [key, run] of chores) await run(rehearsal, async () => staff).catch(() => due.push([key, run]));
  return due;
}

/** Answers `get` from a copy, and stops a chore that needs anything more. */
function rehearse(objects: ReadonlyMap<string, Resource>): Writer {
  const due = new Error('the chore has something to do');
  const stop = (): Promise<never> => Promise.reject(due);
  return {
    get: async <T extends Resource>({ kind }: StoredKind<T>, name: string, namespace?: string) =>
      objects.get(objectKey(kind, name, namespace)) as T | undefined,
    list: stop,
    create: stop,
    update: stop,
    delete: stop,
  };
}

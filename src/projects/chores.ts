import { keyOf, manifestOf, type Resource } from '../resources/kind.js';
import { Namespace, Secret, ServiceAccount } from '../resources/kinds/core.js';
import { type Binding, RoleBinding } from '../resources/kinds/rbac.js';
import { dnsLabel } from '../resources/names.js';
import { type AccountName, accountProjectOf } from '../resources/service-accounts.js';
import type { Change, Writer } from '../store/store.js';
import { AccountKey } from './account-key.js';
import { accountOf, provisionAccount, replaceSecrets } from './accounts.js';
import { STAFF_BINDINGS, type Staff } from './dedicated.js';
import { SEEDS } from './defaults/seeds.js';
import { contentsOf, createNamespace, deleteNamespace, furnishNamespace, isFurniture } from './projects.js';

/**
 * A piece of upkeep, and the key under which it is queued once. It reads before it writes, so doing it twice, or in two
 * processes, is harmless.
 */
export type Chore = readonly [key: string, run: (writer: Writer, staff: () => Promise<Staff>) => Promise<unknown>];

export function tendAccount(id: AccountName): Chore {
  return [`account ${id.namespace}/${id.name}`, (writer) => provisionAccount(writer, id)];
}

/** Makes sure that a namespace exists, with its accounts and bindings. */
export function requireNamespace(name: string): Chore {
  const run: Chore[1] = async (writer, staff) => {
    if (await writer.get(Namespace, name)) return furnishNamespace(writer, name, await staff());
    return createNamespace(writer, { metadata: { name } }, await staff());
  };
  return [`require ${name}`, run];
}

export function tendNamespace(name: string): Chore {
  const run: Chore[1] = async (writer, staff) =>
    (await writer.get(Namespace, name)) && furnishNamespace(writer, name, await staff());
  return [`furnish ${name}`, run];
}

/** For a namespace that has left the manifests. If people have put things in it, it lives on in the store. */
export function vacateNamespace(name: string): Chore {
  const run: Chore[1] = async (writer, staff) => {
    if (await writer.get(Namespace, name)) return;
    if ((await contentsOf(writer, name)).every(isFurniture)) await deleteNamespace(writer, name);
    else await createNamespace(writer, { metadata: { name } }, await staff());
  };
  return [`vacate ${name}`, run];
}

/**
 * The namespaces that a manifest's object is in, or whose accounts it grants a role. If one of the latter did not
 * exist, anyone could request it and so gain that role.
 */
export function impliedNamespaces(object: Resource): string[] {
  if (!manifestOf(object)) return [];
  const granted = ((object as Partial<Binding>).subjects ?? []).map(({ kind, name, namespace }) =>
    kind === 'ServiceAccount' ? dnsLabel.safeParse(namespace).data : accountProjectOf(name),
  );
  return [object.metadata.namespace, ...granted].filter((name): name is string => !!name);
}

/**
 * What a change calls for. Only the loss of an account or a namespace leads to deleting, so processes whose manifests
 * differ for a while do not keep undoing each other's work.
 */
export function* choresFor({ type, object }: Change): Generator<Chore> {
  const { name, namespace = '' } = object.metadata;
  if (type !== 'DELETED') yield* impliedNamespaces(object).map(requireNamespace);
  if (object.kind === ServiceAccount.kind) yield tendAccount({ name, namespace });
  if (object.kind === Namespace.kind) yield type === 'DELETED' ? vacateNamespace(name) : tendNamespace(name);
  if (object.kind === RoleBinding.kind && type === 'MODIFIED' && STAFF_BINDINGS.includes(name))
    yield tendNamespace(namespace);
  if (type !== 'DELETED') return;

  if (object.kind === ServiceAccount.kind || object.kind === RoleBinding.kind) yield tendNamespace(namespace);
  // The survey has spared this key's namespace, which may have left the manifests too.
  if (object.kind === AccountKey.kind && (object as AccountKey).fromManifest) yield vacateNamespace(namespace);
  const owner = object.kind === Secret.kind && accountOf(object as Secret);
  if (owner) yield [`secrets ${owner.namespace}/${owner.name}`, (writer) => replaceSecrets(writer, owner)];
  // A manifest stood in for a default, which may never have been stored.
  const seed = manifestOf(object) && SEEDS.get(keyOf(object));
  if (seed) yield [keyOf(object), seed];
}

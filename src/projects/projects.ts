import { type Draft, manifestOf, type Resource, type StoredKind } from '../resources/kind.js';
import { Namespace, Secret, ServiceAccount } from '../resources/kinds/core.js';
import { Event } from '../resources/kinds/event.js';
import { KINDS } from '../resources/kinds/index.js';
import { RoleBinding } from '../resources/kinds/rbac.js';
import { parseAccountUserName } from '../resources/service-accounts.js';
import { type Reader, StoreError, type Writer } from '../store/store.js';
import { AccountKey } from './account-key.js';
import { accountOf, provisionAccount } from './accounts.js';
import { bindStaff, readStaff, STAFF_BINDINGS, type Staff } from './dedicated.js';
import { bind, PROJECT_ACCOUNTS, projectBindings, user } from './defaults/bindings.js';

export const DISPLAY_NAME = 'openshift.io/display-name';
export const DESCRIPTION = 'openshift.io/description';
export const REQUESTER = 'openshift.io/requester';

/** All that a namespace can hold. */
export const CONTENT_KINDS: readonly StoredKind[] = [...KINDS.filter((kind) => kind.namespaced), AccountKey];

/** Creates a project with `requester` as its administrator. */
export async function requestProject(writer: Writer, draft: Draft<Namespace>, requester: string): Promise<Namespace> {
  const { name } = draft.metadata;
  // A manifest may have put things there a moment ago, and they must not fall to whoever asks first.
  if ((await contentsOf(writer, name)).length > 0)
    throw new StoreError('already-exists', `Project "${name}" already exists`);
  const namespace = await createNamespace(writer, draft);
  const account = parseAccountUserName(requester);
  await writer.create(
    RoleBinding,
    bind('admin', 'admin', [account ? { kind: 'ServiceAccount', ...account } : user(requester)], name),
  );
  return namespace;
}

export async function createNamespace(writer: Writer, draft: Draft<Namespace>, staff?: Staff): Promise<Namespace> {
  const namespace = await writer.create(Namespace, { ...draft, status: { phase: 'Active' } });
  await furnishNamespace(writer, namespace.metadata.name, staff ?? (await readStaff(writer)));
  return namespace;
}

/** Makes whichever of a project's accounts and bindings is missing. One that was edited stays as it is. */
export async function furnishNamespace(writer: Writer, namespace: string, staff: Staff): Promise<void> {
  for (const name of PROJECT_ACCOUNTS) {
    if (await writer.get(ServiceAccount, name, namespace)) continue;
    await writer.create(ServiceAccount, { metadata: { name, namespace }, secrets: [], imagePullSecrets: [] });
    await provisionAccount(writer, { name, namespace });
  }
  for (const binding of projectBindings(namespace)) {
    if (!(await writer.get(RoleBinding, binding.metadata.name, namespace))) await writer.create(RoleBinding, binding);
  }
  await bindStaff(writer, namespace, staff);
}

/** Deletes a namespace and all that is in it. Throws `read-only` if any of that comes from a manifest. */
export async function deleteNamespace(writer: Writer, name: string): Promise<Namespace | undefined> {
  for (const object of await contentsOf(writer, name)) await writer.delete(object, object.metadata.name, name);
  return writer.delete(Namespace, name);
}

export async function contentsOf(reader: Reader, namespace: string): Promise<Resource[]> {
  const lists: Resource[][] = [];
  for (const kind of CONTENT_KINDS) lists.push(await reader.list(kind, { namespace }));
  return lists.flat();
}

/** Whether Postern made an object by itself, and would make it again. */
export function isFurniture(object: Resource): boolean {
  const { name, namespace = '' } = object.metadata;
  if (manifestOf(object)) return false;
  if (object.kind === ServiceAccount.kind) return PROJECT_ACCOUNTS.includes(name);
  if (object.kind === Secret.kind) return accountOf(object as Secret) !== undefined;
  if (object.kind !== RoleBinding.kind) return object.kind === AccountKey.kind || object.kind === Event.kind;
  return STAFF_BINDINGS.includes(name) || projectBindings(namespace).some((it) => it.metadata.name === name);
}

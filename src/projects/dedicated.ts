import { isDeepStrictEqual } from 'node:util';
import { manifestOf } from '../resources/kind.js';
import { type Binding, ClusterRoleBinding, RoleBinding, type Subject } from '../resources/kinds/rbac.js';
import type { Reader, Writer } from '../store/store.js';
import { bind, DEFAULT_PROJECTS } from './defaults/bindings.js';

const ADMIN_ROLES = ['dedicated-admins-cluster', 'dedicated-admin'];
const READER_ROLES = ['dedicated-reader'];

const PROJECT_ADMINS = 'dedicated-admins-project';
const EDITORS = 'dedicated-editors';
export const STAFF_BINDINGS = [PROJECT_ADMINS, EDITORS];

/** Who holds the dedicated roles cluster-wide. Their rights inside projects follow from that. */
export interface Staff {
  readonly admins: Subject[];
  readonly readers: Subject[];
}

export function namesStaff({ roleRef }: Binding): boolean {
  return ADMIN_ROLES.includes(roleRef.name) || READER_ROLES.includes(roleRef.name);
}

export async function readStaff(reader: Reader): Promise<Staff> {
  const bindings = await reader.list(ClusterRoleBinding);
  const holders = (roles: string[]): Subject[] => {
    const subjects = bindings.flatMap((binding) => (roles.includes(binding.roleRef.name) ? binding.subjects : []));
    return [...new Map(subjects.map((it) => [`${it.kind}/${it.namespace}/${it.name}`, it])).values()];
  };
  return { admins: holders(ADMIN_ROLES), readers: holders(READER_ROLES) };
}

/** These belong to the platform: nobody can request one, and dedicated administrators do not run them. */
export function isReservedProjectName(name: string): boolean {
  return DEFAULT_PROJECTS.includes(name) || /^(openshift|kube|kubernetes)(-|$)/.test(name);
}

/** Keeps the staff's binding in a namespace exact, whatever the project's own administrators do to it. */
export async function bindStaff(writer: Writer, namespace: string, { admins, readers }: Staff): Promise<void> {
  const editors = namespace === 'dedicated-admin' ? admins : namespace === 'dedicated-reader' ? readers : undefined;
  if (!editors && isReservedProjectName(namespace)) return;
  const wanted = editors
    ? bind(EDITORS, 'edit', editors, namespace)
    : bind(PROJECT_ADMINS, PROJECT_ADMINS, admins, namespace);
  const { roleRef, subjects } = wanted;
  const stored = await writer.get(RoleBinding, wanted.metadata.name, namespace);
  if (!stored) await writer.create(RoleBinding, wanted);
  else if (!manifestOf(stored) && !isDeepStrictEqual([stored.roleRef, stored.subjects], [roleRef, subjects])) {
    await writer.update(RoleBinding, { ...stored, roleRef, subjects });
  }
}

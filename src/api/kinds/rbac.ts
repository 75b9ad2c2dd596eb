import { bindingEscalation, roleEscalation } from '../../rbac/escalation.js';
import type { Kind } from '../../resources/kind.js';
import { type Binding, ClusterRole, ClusterRoleBinding, Role, RoleBinding } from '../../resources/kinds/rbac.js';
import type { Served } from '../rest/served.js';
import { forbidden } from '../status.js';
import { Age, Name } from '../wire/table.js';

function servedRoles<T extends Role>(kind: Kind<T>): Served<T> {
  return {
    kind,
    alwaysStrict: true,
    check({ policy, principal }, role, stored) {
      const cause = roleEscalation(policy, principal, role, stored);
      if (cause) throw forbidden(kind, role.metadata.name, cause);
    },
  };
}

export const roles = servedRoles(Role);

export const clusterRoles: Served<ClusterRole> = {
  ...servedRoles(ClusterRole),
  present: ({ policy }, role) =>
    role.aggregationRule ? { ...role, rules: [...(policy.clusterRoleRules(role.metadata.name) ?? [])] } : role,
};

function subjectsOf(wanted: string): (binding: Binding) => string[] {
  return ({ subjects }) =>
    subjects.flatMap(({ kind, namespace, name }) => (kind !== wanted ? [] : namespace ? `${namespace}/${name}` : name));
}

function servedBindings(kind: Kind<Binding>): Served<Binding> {
  return {
    kind,
    alwaysStrict: true,
    columns: {
      Name,
      Role: ({ roleRef }) => `${roleRef.kind}/${roleRef.name}`,
      Age,
      'Users+': subjectsOf('User'),
      'Groups+': subjectsOf('Group'),
      'ServiceAccounts+': subjectsOf('ServiceAccount'),
    },
    fixed: () => ['roleRef'],
    check({ policy, principal }, binding) {
      const cause = bindingEscalation(policy, principal, binding);
      if (cause) throw forbidden(kind, binding.metadata.name, cause);
    },
  };
}

export const roleBindings = servedBindings(RoleBinding);
export const clusterRoleBindings = servedBindings(ClusterRoleBinding);

const apiVersion = 'rbac.authorization.k8s.io/v1';

/** With a namespace it is a Role, and without one a ClusterRole. */
export function roleObject(name, rules, namespace = undefined) {
  return { apiVersion, kind: namespace ? 'Role' : 'ClusterRole', metadata: { name, namespace }, rules };
}

/** Binds a cluster role to `subject`, written as `Kind name`. */
export function bindingObject(role, subject, namespace = undefined) {
  const [kind, name] = subject.split(' ');
  return {
    apiVersion,
    kind: namespace ? 'RoleBinding' : 'ClusterRoleBinding',
    metadata: { name: `${role}-${name}`, namespace },
    roleRef: { kind: 'ClusterRole', name: role },
    subjects: [{ kind, name }],
  };
}

/** A service account, and the Secret that gives it the token `<name>-token`. */
export function accountObjects(name, namespace) {
  const annotations = { 'kubernetes.io/service-account.name': name };
  return [
    { apiVersion: 'v1', kind: 'ServiceAccount', metadata: { name, namespace } },
    {
      apiVersion: 'v1',
      kind: 'Secret',
      type: 'kubernetes.io/service-account-token',
      metadata: { name: `${name}-given`, namespace, annotations },
      stringData: { token: `${name}-token` },
    },
  ];
}

export const bearer = (token) => ({ authorization: `Bearer ${token}` });

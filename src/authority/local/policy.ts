import { Policy } from '../../rbac/policy.js';
import { ClusterRole, ClusterRoleBinding, Role, RoleBinding } from '../../resources/kinds/rbac.js';
import { mirror } from '../../store/mirror.js';
import type { Store } from '../../store/store.js';

/** The store's roles and bindings as an index, which follows the store for as long as that is open. */
export async function openPolicy(store: Store): Promise<Policy> {
  const policy = new Policy();
  await mirror(store, ClusterRole, (before, after) => policy.replaceClusterRole(before, after));
  await mirror(store, Role, (before, after) => policy.replaceRole(before, after));
  await mirror(store, ClusterRoleBinding, (before, after) => policy.replaceBinding(before, after));
  await mirror(store, RoleBinding, (before, after) => {
    // Without its namespace the index would take it for a cluster-wide one.
    if ((after ?? before)?.metadata.namespace) policy.replaceBinding(before, after);
  });
  return policy;
}

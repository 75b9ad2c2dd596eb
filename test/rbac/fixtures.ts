import { DEFAULT_BINDINGS } from '../../src/projects/defaults/bindings.js';
import { DEFAULT_ROLES } from '../../src/projects/defaults/roles.js';
import { Policy } from '../../src/rbac/policy.js';
import { splitResource } from '../../src/rbac/rules.js';

/** The default policy, with more roles and bindings. Those with a namespace are local. */
export function policyWith(...objects) {
  const policy = new Policy();
  for (const object of [...DEFAULT_ROLES, ...DEFAULT_BINDINGS, ...objects]) {
    if (object.roleRef) policy.replaceBinding(undefined, object);
    else if (object.metadata.namespace) policy.replaceRole(undefined, object);
    else policy.replaceClusterRole(undefined, object);
  }
  return policy;
}

export const role = (name, rules, namespace = undefined) => ({ metadata: { name, namespace }, rules });

export function grant(roleName, userName, namespace = undefined, kind = 'ClusterRole') {
  const metadata = { name: `${roleName}-${userName}`, namespace };
  return { metadata, roleRef: { kind, name: roleName }, subjects: [{ kind: 'User', name: userName }] };
}

export const person = (name, scopes = undefined) => ({ name, groups: ['system:authenticated'], scopes });

/** Reads `verb resource[.group][/subresource] [namespace or -] [name]`, or `verb /path`. */
export function action(text) {
  const [verb, target, namespace, name] = text.split(' ');
  if (target.startsWith('/')) return { verb, path: target };
  const { resource: qualified, subresource } = splitResource(target);
  const [resource, ...group] = qualified.split('.');
  return {
    verb,
    resource,
    subresource,
    group: group.join('.'),
    namespace: namespace === '-' ? undefined : namespace,
    name,
  };
}

export const may = (policy, principal, text) => policy.authorize(principal, action(text)).allowed;

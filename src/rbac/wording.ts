import type { Binding, PolicyRule } from '../resources/kinds/rbac.js';
import type { Action } from './action.js';
import type { Held } from './bindings.js';
import type { Principal } from './principal.js';
import { resourcePath } from './rules.js';

const quote = (text: string): string => JSON.stringify(text);

/** In Kubernetes' words, which clients show and scripts match. */
export function describeAction(action: Action): string {
  if ('path' in action) return `${action.verb} path ${quote(action.path)}`;
  const place = action.namespace ? `in the namespace ${quote(action.namespace)}` : 'at the cluster scope';
  return `${action.verb} resource ${quote(resourcePath(action))} in API group ${quote(action.group ?? '')} ${place}`;
}

/** The message of a 403, such as `pods "web" is forbidden: User "bob" cannot get resource …`. */
export function forbiddenMessage({ name }: Principal, action: Action): string {
  const denial = `forbidden: User ${quote(name)} cannot ${describeAction(action)}`;
  if ('path' in action) return denial;
  const resource = action.group ? `${action.resource}.${action.group}` : action.resource;
  return `${resource}${action.name ? ` ${quote(action.name)}` : ''} is ${denial}`;
}

export function describeBinding({ metadata: { name, namespace }, roleRef }: Binding): string {
  const binding = namespace ? `RoleBinding ${quote(`${name}/${namespace}`)}` : `ClusterRoleBinding ${quote(name)}`;
  return `${binding} of ${roleRef.kind} ${quote(roleRef.name)}`;
}

export function describeHeld({ binding, holder }: Held): string {
  return `${describeBinding(binding)} to ${holder.kind} ${quote(holder.name)}`;
}

export function describeRule({ apiGroups, resources, nonResourceURLs, resourceNames, verbs }: PolicyRule): string {
  const fields = Object.entries({
    APIGroups: apiGroups,
    Resources: resources,
    NonResourceURLs: nonResourceURLs,
    ResourceNames: resourceNames,
    Verbs: verbs,
  });
  const shown = fields.flatMap(([field, list]) => (list?.length ? `${field}:[${list.map(quote).join(' ')}]` : []));
  return `{${shown.join(', ')}}`;
}

export function scopeReason({ scopes }: Principal): string {
  return `scopes [${scopes?.join(' ')}] prevent this action`;
}

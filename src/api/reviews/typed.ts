import type { Action } from '../../rbac/action.js';

/**
 * For a type that discovery lacks, kubectl sends what the person typed, such as `deployments.apps`, with no group.
 * Only the reviews that people ask read it so. Those that proxies enforce are taken as they come.
 */
export function asTyped(action: Action): Action {
  if ('path' in action || action.group) return action;
  const [resource = '', group] = action.resource.split(/\.(.+)/);
  return { ...action, resource, group };
}

import { Refusal } from '../http/refusal.js';
import type { Action } from '../rbac/action.js';
import type { Policy } from '../rbac/policy.js';
import type { Principal } from '../rbac/principal.js';
import type { ResourceRequest } from '../rbac/request.js';
import { forbiddenMessage } from '../rbac/wording.js';
import { apiGroupOf } from '../resources/kind.js';
import type { ApiCall, Endpoint, Verb } from './endpoint.js';
import { ENDPOINTS } from './endpoints.js';
import { StatusError } from './status.js';

export const NO_SUCH_PATH = 'the server could not find the requested resource';

/** Nothing if it is allowed. */
export function refusalOf(policy: Policy, principal: Principal, action: Action): Refusal | undefined {
  const { allowed, reason } = policy.authorize(principal, action);
  if (allowed) return undefined;
  const message = forbiddenMessage(principal, action);
  const scoped = policy.scopesAllow(principal, action) ? '' : `: ${reason}`;
  return new Refusal('forbidden', message + scoped, `${message}: ${reason}`);
}

/**
 * A namespace in the path is what local bindings are matched by. So a kind that is in no namespace must not be
 * reachable under one, or the admin of any project could reach it there.
 */
function fitsScope({ namespaced, plural }: Endpoint, { namespace, name, verb }: ResourceRequest): boolean {
  if (namespaced) return namespace === undefined ? verb === 'list' || verb === 'watch' : namespace !== '';
  return namespace === undefined || ((plural === 'namespaces' || plural === 'projects') && namespace === name);
}

function endpointOf(action: ResourceRequest): Endpoint | undefined {
  return ENDPOINTS.find(
    (endpoint) =>
      endpoint.plural === action.resource &&
      apiGroupOf(endpoint) === action.group &&
      action.version === 'v1' &&
      endpoint.subresource?.name === action.subresource &&
      fitsScope(endpoint, action),
  );
}

/** Authorizes a request for a resource, and answers it. */
export async function dispatch(call: ApiCall, method: string): Promise<object> {
  const { action } = call;
  const endpoint = endpointOf(action);
  const refusal = refusalOf(call.policy, call.principal, action);
  if (refusal && !(await endpoint?.isSelfService?.(call))) throw refusal;
  if (!endpoint) throw new StatusError(404, NO_SUCH_PATH);

  const handler = Object.hasOwn(endpoint.handlers, action.verb) && endpoint.handlers[action.verb as Verb];
  // A name in the path of a `create` would be authorized, while the one in the body is what gets made.
  const named = action.verb === 'create' && action.name !== undefined && !endpoint.subresource;
  if (!handler || named || (action.verb === 'watch' && method !== 'GET')) {
    const verbs = Object.keys(endpoint.handlers).join(', ');
    throw new StatusError(405, `${method} is not allowed on this path; the verbs of ${endpoint.plural} are ${verbs}`);
  }
  return handler(call);
}

import type { Call } from '../http/call.js';
import { Refusal } from '../http/refusal.js';
import type { Action } from '../rbac/action.js';
import { actionOf } from '../rbac/request.js';

/** An empty segment, or an escape that hides a separator or another escape. */
const ODD_PATH = /\/\/|[\\;]|%(?:2f|5c|25|3f|23|(?![\da-f]{2}))/i;
/** Go drops a parameter that has one of these, and a dropped selector widens a list. */
const ODD_QUERY = /;|%(?![\da-f]{2})/i;
/** The cluster takes any value but these two for true, in any case. Python's client sends `True`. */
const ENDLESS = /[?&](watch|follow)(&|$|=(?!(false|0)(&|$)))/i;

export function requestedAction({ method, path, url }: Call): Action {
  return actionOf(method, path, url.slice(path.length + 1));
}

/** For decisions that are Postern's alone, which hold only if the cluster reads the request the same way. */
export function unambiguousAction(call: Call): Action | Refusal {
  if (!ODD_PATH.test(call.path) && !ODD_QUERY.test(call.url.slice(call.path.length))) return requestedAction(call);
  const reason = 'its address has an empty segment, a ";", or a broken or misleading escape';
  return new Refusal('bad_request', `Postern refused the request, because ${reason}. Correct the address.`, reason);
}

/** Whether the reply comes from a pod, a service or a node, and not from the API server. */
export function isProxied(action: Action): boolean {
  return 'resource' in action && (action.subresource === 'proxy' || action.verb === 'proxy');
}

/** A watch or a followed log may have nothing to say for hours, not even its headers. */
export function isEndless(call: Call): boolean {
  return ENDLESS.test(call.url) || (call.path.includes('/watch/') && requestedAction(call).verb === 'watch');
}

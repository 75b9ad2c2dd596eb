import type { Call } from '../http/call.js';
import { Refusal } from '../http/refusal.js';
import type { Action } from '../rbac/action.js';
import type { Policy } from '../rbac/policy.js';
import { isScoped, type Principal } from '../rbac/principal.js';
import { forbiddenMessage, scopeReason } from '../rbac/wording.js';
import { unambiguousAction } from './request.js';

export type Scopes = Pick<Policy, 'scopesAllow'>;

/** Over WebSocket these are a GET, though they do what a POST does. */
const CONNECTS = new Set(['exec', 'attach', 'portforward']);

/** Only OpenShift knows scopes, so Postern holds a token to them itself. The cluster then applies its own roles. */
export function checkScopes(scopes: Scopes, principal: Principal, call: Call): Refusal | undefined {
  if (!isScoped(principal)) return undefined;
  const asked = unambiguousAction(call);
  if (asked instanceof Refusal) return asked;
  const connects = 'resource' in asked && CONNECTS.has(asked.subresource ?? '');
  const action: Action = connects ? { ...asked, verb: 'create' } : asked;
  if (scopes.scopesAllow(principal, action)) return undefined;
  const message = `${forbiddenMessage(principal, action)}: ${scopeReason(principal)}`;
  return new Refusal('forbidden', message, message);
}

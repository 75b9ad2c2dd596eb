import type { Caller } from '../authn/authenticator.js';
import { type Call, isNavigation } from '../http/call.js';
import { Refusal } from '../http/refusal.js';
import { isOwnOrigin } from '../proxy/origin.js';
import { isProxied, unambiguousAction } from './request.js';

/** A browser adds cookies and certificates to any page's requests, and an API server has no defence against that. */
export function checkBrowser({ via }: Caller, call: Call, allowedOrigins: readonly string[]): Refusal | undefined {
  const { origin, 'sec-fetch-site': site } = call.headers;
  // kubectl sends neither header, and a browser sends at least one over TLS.
  if (via !== 'session' && !(via === 'certificate' && (origin || site))) return undefined;
  if (isForeign(call, allowedOrigins)) return needsToken('Pages of another site may not call the cluster as you');
  const action = unambiguousAction(call);
  if (action instanceof Refusal) return action;
  // A pod's page would run on the cluster's own origin, with all the visitor's rights.
  return isProxied(action)
    ? needsToken("A pod's or a service's pages are not served to a signed-in browser")
    : undefined;
}

function isForeign(call: Call, allowedOrigins: readonly string[]): boolean {
  const { origin, 'sec-fetch-site': site } = call.headers;
  if (origin !== undefined) return !isOwnOrigin(origin, call) && !allowedOrigins.includes(origin);
  // Following a link changes nothing, and is how a browser returns from signing in.
  return (site === 'cross-site' || site === 'same-site') && !isNavigation(call);
}

function needsToken(problem: string): Refusal {
  return new Refusal('forbidden', `${problem}. Use a bearer token.`, problem);
}

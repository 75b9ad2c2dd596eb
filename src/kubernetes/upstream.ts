import type { ServerResponse } from 'node:http';
import { AccessReviews } from '../authority/remote/access-reviews.js';
import type { UpstreamSettings } from '../config/upstreams.js';
import { Refusal } from '../http/refusal.js';
import type { UpstreamParts } from '../proxy/app-upstream.js';
import { Relay } from '../proxy/forward.js';
import { groupsPassed } from '../proxy/identity-headers.js';
import { type HeaderPolicy, requestHeaders } from '../proxy/request-headers.js';
import { compileRule } from '../proxy/rules.js';
import { PathPrefix } from '../proxy/target.js';
import { Pool } from '../proxy/transport/pool.js';
import { reuseOf } from '../proxy/transport/reuse.js';
import type { Admission, Progress, Rule, Upstream } from '../proxy/upstream.js';
import { isScoped } from '../rbac/principal.js';
import type { Store } from '../store/store.js';
import { apiServerOf } from './api-server.js';
import { checkBrowser } from './browsers.js';
import { ClusterIdentity } from './identity.js';
import { isLogout, logOut } from './logout.js';
import { ImpersonatingRelay } from './relay.js';
import { isEndless } from './request.js';
import type { Scopes } from './scopes.js';

const REVIEW_LIFETIMES = { allowed: 10_000, denied: 2000 };

interface ClusterParts extends UpstreamParts {
  readonly policy: Scopes;
  readonly store: Store;
}

/** A Kubernetes API server, on which Postern impersonates its users. */
export function clusterUpstream(settings: UpstreamSettings, parts: ClusterParts): Upstream {
  const { url: { origin = '' } = {}, kubernetes: { token, cert, key } = {}, ca, timeout, allowedOrigins } = settings;
  const { telemetry, cookies } = parts;
  const server = apiServerOf(settings);
  const reviews = new AccessReviews(server, REVIEW_LIFETIMES, telemetry.metrics);
  const identities = new ClusterIdentity(groupsPassed(settings.passGroups), parts.policy, reviews, telemetry);
  const asPostern = { pool: new Pool({ origin, ca, cert, key }, reuseOf(settings)), timeout, telemetry };
  const asNobody = { pool: new Pool({ origin, ca }, reuseOf(settings)), timeout, telemetry };
  const policy: HeaderPolicy = {
    cookies,
    host: new URL(origin).host,
    judgesMethods: true,
    replacesAuthorization: true,
  };

  /** The only place where Postern's credential joins a caller's request, and only beside `Impersonate-User`. */
  function relay(admission: Admission, response: ServerResponse, progress: Progress): void {
    const headers = requestHeaders(admission, policy);
    if (admission.identity[0] !== 'Impersonate-User') {
      new Relay(asNobody, admission, headers, response, progress).start();
      return;
    }
    if (token) headers.push('Authorization', `Bearer ${token}`);
    new ImpersonatingRelay(asPostern, admission, headers, response, progress).start();
  }

  return {
    name: settings.name,
    host: settings.host,
    path: new PathPrefix(settings.path),
    rules: settings.rules.map((rule) => asGate(compileRule(rule, parts.authority))),
    allowedOrigins,
    proxiedOnly: true,
    // Rules judge the real caller. Whom they may impersonate is the cluster's to say, once they are past the rules.
    impersonate: (caller) => caller,
    identityHeaders: (caller, call) =>
      isLogout(caller, call) ? [] : (checkBrowser(caller, call, allowedOrigins) ?? identities.headersFor(caller, call)),
    forward(admission, response, progress) {
      const { caller, call, rule } = admission;
      if (isLogout(caller, call)) {
        logOut(caller, call, response, parts).catch((error) => progress.failed(call, response, Refusal.from(error)));
      } else {
        relay(isEndless(call) ? { ...admission, rule: { ...rule, timeout: 0 } } : admission, response, progress);
      }
    },
    async close() {
      asPostern.pool.close();
      asNobody.pool.close();
      await server.close();
    },
  };
}

/** Here a rule says who may reach the cluster. Scopes are held against what they ask of it, and anyone may log out. */
function asGate(rule: Rule): Rule {
  return {
    ...rule,
    check(caller, call) {
      if (isLogout(caller, call)) return undefined;
      const { principal } = caller;
      return rule.check(
        isScoped(principal) ? { ...caller, principal: { ...principal, scopes: undefined } } : caller,
        call,
      );
    },
  };
}

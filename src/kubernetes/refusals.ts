import { type Call, hostnameOf } from '../http/call.js';
import { matchesHost } from '../http/hosts.js';
import type { Refuse } from '../http/routes.js';
import { inMatchingOrder } from '../proxy/routing.js';
import type { Upstream } from '../proxy/upstream.js';

/** Kubernetes' clients show a refusal's message only if it is a `Status`, though many of their calls ask for no JSON. */
export function withStatusRefusals(
  refuse: Refuse,
  upstreams: readonly Upstream[],
  clusters: readonly Upstream[],
): Refuse {
  const ordered = inMatchingOrder(upstreams);
  // A malformed request is refused before its upstream is picked.
  const upstreamOf = (call: Call): Upstream | undefined =>
    ordered.find(({ name, host, path }) =>
      call.upstream ? name === call.upstream : path.length === 0 && (!host || matchesHost(host, hostnameOf(call.host))),
    );
  return (call, response, refusal) => {
    const upstream = upstreamOf(call);
    const wantsStatus = upstream && clusters.includes(upstream) && !call.headers.accept?.includes('text/html');
    refuse(
      wantsStatus ? { ...call, headers: { ...call.headers, accept: 'application/json' } } : call,
      response,
      refusal,
    );
  };
}

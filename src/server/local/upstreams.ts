import type { Refuse } from '../../http/routes.js';
import { appUpstream } from '../../proxy/app-upstream.js';
import type { Upstream } from '../../proxy/upstream.js';
import { refuser } from '../../session/refusals.js';
import type { Access } from './access.js';

/** The apps and clusters of a config, and how a request for any of them is refused. */
export async function openUpstreams(access: Access): Promise<{ upstreams: Upstream[]; refuse: Refuse }> {
  const { config, authority, browser, telemetry } = access;
  const refuse = refuser(authority, browser.places, telemetry);
  const apps = config.upstreams.filter((it) => !it.kubernetes).map((it) => appUpstream(it, access));
  if (apps.length === config.upstreams.length) return { upstreams: apps, refuse };

  const { clusterUpstream } = await import('../../kubernetes/upstream.js');
  const { withStatusRefusals } = await import('../../kubernetes/refusals.js');
  const clusters = config.upstreams.filter((it) => it.kubernetes).map((it) => clusterUpstream(it, access));
  const upstreams = [...apps, ...clusters];
  return { upstreams, refuse: withStatusRefusals(refuse, upstreams, clusters) };
}

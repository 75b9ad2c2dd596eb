import { endedSessions, type SessionMemory } from '../authority/remote/sealed-sessions.js';
import { serveRoutes } from '../http/routes.js';
import { Sealer } from '../keys/sealer.js';
import { Pipeline } from '../proxy/pipeline.js';
import { sidecarRefuser } from '../sidecar/refusals.js';
import { sidecarRoutes } from '../sidecar/routes.js';
import { openSidecar } from '../sidecar/sidecar.js';
import { SignInFlow } from '../sidecar/sign-in.js';
import { sidecarUpstreams } from '../sidecar/upstreams.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { Foundation, RunningConfig, Site } from './site.js';

/** The foundation of a Postern whose authority is a cluster or a hub. It stores nothing. */
export function openRemote(telemetry: Telemetry): Foundation {
  const memory: SessionMemory = { sealer: new Sealer([]), ended: endedSessions(), removedAt: new Map() };
  let listed: ReadonlySet<string> = new Set();
  return {
    async build(config) {
      const { site, passwordUsers } = await buildSite(config, memory, telemetry);
      for (const name of listed) if (!passwordUsers.has(name)) memory.removedAt.set(name, Date.now());
      listed = passwordUsers;
      return site;
    },
    // Were this tied to the authority, its outage would take every pod's open paths and warm sessions down too.
    problem: undefined,
    close: async () => undefined,
  };
}

async function buildSite(
  config: RunningConfig,
  memory: SessionMemory,
  telemetry: Telemetry,
): Promise<{ site: Site; passwordUsers: ReadonlySet<string> }> {
  const { sidecar: settings, session, tls } = config;
  if (!settings) throw new Error('the config is no longer that of a sidecar; restart Postern to use it');
  const sidecar = await openSidecar({ ...config, sidecar: settings }, memory, telemetry);
  const signIn = new SignInFlow(sidecar);
  const refuse = sidecarRefuser(sidecar, signIn);
  const upstreams = await sidecarUpstreams(sidecar, refuse);
  const pipeline = new Pipeline(upstreams, sidecar.authenticate);
  const { paths, routes } = sidecarRoutes(sidecar, signIn, pipeline);
  memory.sealer.adopt(session.cookieSecrets, session.maxAge);
  const site: Site = {
    pipeline,
    claims: (path) => paths.has(path),
    probePrefix: settings.browser.prefix,
    routes: serveRoutes([routes], refuse),
    refuse,
    clientCAs: settings.delegation ? [tls.clientCA, settings.delegation.frontProxy?.ca].flatMap((ca) => ca ?? []) : [],
    async close() {
      await Promise.all([sidecar.authority.close(), ...upstreams.map((upstream) => upstream.close())]);
    },
  };
  return { site, passwordUsers: sidecar.authority.passwords?.names ?? new Set() };
}

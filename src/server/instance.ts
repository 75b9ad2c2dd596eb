import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { Invocation } from '../config/arguments.js';
import { loadAnyConfig } from '../config/choose.js';
import type { Config } from '../config/schema.js';
import type { Snapshot } from '../files/snapshot.js';
import { createTelemetry } from '../telemetry/telemetry.js';
import { ConnectionLimits } from './connection-limits.js';
import { tuneForServing } from './engine.js';
import { FrontDoor } from './front-door.js';
import { type Credentials, type Listener, openListener, setCredentials } from './listeners.js';
import { auditManifests } from './manifest-audit.js';
import { SiteRebuilder } from './rebuild.js';
import { Reloader } from './reload.js';
import { RequestGate } from './request-gate.js';
import { drain } from './shutdown.js';
import { type RunningConfig, runningConfig } from './site.js';
import { TruncationGuard } from './truncation-guard.js';

/** A replaced site is closed only after this long, since requests that it has admitted may not be on their way yet. */
const RETIRE_AFTER_MS = 60_000;
/** How long a shutdown waits for revocations that are still due. */
const LAST_REVOCATION_MS = 2500;
/** These take effect only at start. */
const FIXED = ['listen', 'store', 'workers'] as const;

/**
 * Serves in this process, and reloads when a file changes. Resolves to a function that stops it.
 * @param first The config as it was loaded, to tell which fixed settings a reload would change.
 */
export async function startInstance(
  first: Config,
  initial: RunningConfig,
  origin: { readonly files: Snapshot; readonly invocation: Invocation },
  log: Logger,
): Promise<(gently: boolean) => Promise<void>> {
  let config = initial;
  const { listen } = config;
  const telemetry = createTelemetry(log, listen.metrics && (await import('./metrics-listener.js')).startMetrics());
  const foundation = config.sidecar
    ? (await import('./sidecar.js')).openRemote(telemetry)
    : await (await import('./local/foundation.js')).openLocal(config, telemetry);
  const rebuilder = new SiteRebuilder(log);
  foundation.onStoreReset?.(() => rebuilder.request());
  const door = new FrontDoor(await foundation.build(config), config, telemetry, () => foundation.problem);

  tuneForServing();
  const mainTls = (): Credentials => ({ ...config.tls, clientCAs: door.site.clientCAs });
  const limits = new ConnectionLimits(config, log);
  const gate = new RequestGate();
  const main = { request: gate.before(door.request), tunnels: true };
  const http = listen.http && (await openListener('http', listen.http, main, limits));
  const https = listen.https && (await openListener('https', listen.https, main, limits, mainTls()));
  const api =
    listen.api &&
    door.site.api &&
    (await openListener('api', listen.api, { request: gate.before(door.apiRequest) }, limits, door.site.api));
  // A start that cannot listen must end nothing. Requests wait, so that nobody is refused before the end is stored.
  await foundation.revokeRemoved?.();
  gate.open();

  let applied = first;
  const apply = async (loaded: Config): Promise<void> => {
    if (!loaded.sidecar !== !first.sidecar) throw new Error('to become a sidecar, or stop being one, takes a restart');
    if (listen.https && !loaded.tls.cert) throw new Error('tls.cert is gone, but the HTTPS listener is open');
    const next = runningConfig({ ...loaded, store: first.store }, listen);
    const [retired, site] = [door.site, await foundation.build(next)];
    const stuck = FIXED.filter((key) => JSON.stringify(loaded[key]) !== JSON.stringify(first[key]));
    for (const key of stuck) log.warn(`a change to "${key}" takes effect only after a restart`);
    for (const warning of next.warnings) if (!config.warnings.includes(warning)) log.warn(warning);
    auditManifests(telemetry, config.objects, next.objects);
    applied = loaded;
    config = next;
    log.level = config.log.level;
    door.swap(site, config);
    limits.configure(config);
    if (https) setCredentials(https.server, mainTls());
    if (api && site.api) setCredentials(api.server, site.api);
    setTimeout(() => retired.close().catch(() => undefined), RETIRE_AFTER_MS).unref();
    await foundation.revokeRemoved?.();
  };
  const truncations = new TruncationGuard({ config: first, files: origin.files }, log);
  const reload = async (files: Snapshot): Promise<void> => {
    const loaded = await loadAnyConfig(origin.invocation, files);
    truncations.check(loaded, files);
    await rebuilder.inTurn(() => apply(loaded));
    truncations.adopt(loaded, files);
  };
  const reloader = new Reloader(origin.files, reload, log);
  rebuilder.start(async () => {
    await foundation.reloadKeys?.(config);
    await apply(applied);
  });

  return async (gently) => {
    door.draining = true;
    if (gently) await sleep(config.shutdown.delay);
    rebuilder.stop();
    await reloader.stop();
    foundation.endWatches?.();
    const listeners = [http, https, api].filter((listener): listener is Listener => Boolean(listener));
    await drain(listeners, door.streams, gently ? config.shutdown.timeout : 0);
    // A removal may be waiting for replicas that have stopped by now.
    await Promise.race([foundation.revokeRemoved?.(), sleep(LAST_REVOCATION_MS, undefined, { ref: false })]);
    // Every write is on disk by now, so a database that hangs need not hold up the exit.
    await Promise.race([foundation.close(), sleep(2000)]);
  };
}

import type { Server } from 'node:http';
import type { Server as TlsServer } from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Invocation } from '../config/arguments.js';
import { formatAddress } from '../config/listen.js';
import { loadConfig } from '../config/load.js';
import type { Config } from '../config/schema.js';
import { Snapshot } from '../files/snapshot.js';
import { createLog } from '../telemetry/log.js';
import { createTelemetry } from '../telemetry/telemetry.js';
import { FrontDoor } from './front-door.js';
import { openListener, setCredentials, withPort } from './listeners.js';
import { Reloader } from './reload.js';
import { drain } from './shutdown.js';
import type { RunningConfig } from './site.js';

/** A replaced site is closed only after this long, since requests that it has admitted may not be on their way yet. */
const RETIRE_AFTER_MS = 60_000;
/** These take effect only at start. */
const FIXED = ['listen', 'store'] as const;

export interface Running {
  readonly config: RunningConfig;
  /** @param gently Keep serving for `shutdown.delay` first, so that load balancers can notice. */
  stop(gently: boolean): Promise<void>;
}

/** Starts Postern. Throws, with a message for the operator, if it cannot. */
export async function serve(invocation: Invocation): Promise<Running> {
  const files = new Snapshot();
  const first = await loadConfig(invocation, files);
  const log = createLog(first.log);
  const telemetry = createTelemetry(log);
  const listen = await withPorts(first.listen);
  let config = running(first, listen);
  for (const warning of config.warnings) log.warn(warning);

  const foundation = await (await import('./local/foundation.js')).openLocal(config, telemetry);
  const door = new FrontDoor(await foundation.build(config), config, telemetry, () => foundation.ready);
  const mainTls = (): Parameters<typeof setCredentials>[1] => ({ ...config.tls, clientCAs: door.site.clientCAs });
  const http = listen.http && (await openListener('http', listen.http, door));
  const https = listen.https && (await openListener('https', listen.https, door, mainTls()));
  const api =
    listen.api && door.site.api && (await openListener('api', listen.api, { request: door.apiRequest }, door.site.api));
  const addresses = Object.entries(listen).flatMap(([name, address]) =>
    address ? [[name, formatAddress(address)]] : [],
  );
  log.info({ url: config.publicUrl, listen: Object.fromEntries(addresses) }, 'listening');

  const reloader = new Reloader(
    files,
    async (changed) => {
      const loaded = await loadConfig(invocation, changed);
      if (listen.https && !loaded.tls.cert) throw new Error('tls.cert is gone, but the HTTPS listener is open');
      const next = running({ ...loaded, store: first.store }, listen);
      const [retired, site] = [door.site, await foundation.build(next)];
      const stuck = FIXED.filter((key) => JSON.stringify(loaded[key]) !== JSON.stringify(first[key]));
      for (const key of stuck) log.warn(`a change to "${key}" takes effect only after a restart`);
      for (const warning of next.warnings) if (!config.warnings.includes(warning)) log.warn(warning);
      config = next;
      log.level = config.log.level;
      door.swap(site, config);
      if (https) setCredentials(https as TlsServer, mainTls());
      if (api && site.api) setCredentials(api as TlsServer, site.api);
      setTimeout(() => retired.close().catch(() => undefined), RETIRE_AFTER_MS).unref();
    },
    log,
  );

  return {
    config,
    async stop(gently) {
      log.info('shutting down');
      door.draining = true;
      if (gently) await sleep(config.shutdown.delay);
      await reloader.stop();
      foundation.endWatches?.();
      const servers = [http, https, api].filter((server): server is Server => Boolean(server));
      await drain(servers, door.streams, gently ? config.shutdown.timeout : 0);
      await foundation.close();
    },
  };
}

async function withPorts(listen: Config['listen']): Promise<Config['listen']> {
  const entries = Object.entries(listen).map(async ([name, address]) => [
    name,
    address && (await withPort(name, address)),
  ]);
  return Object.fromEntries(await Promise.all(entries));
}

function running(config: Config, listen: Config['listen']): RunningConfig {
  const { host, port = 0 } = listen.https ?? listen.http ?? {};
  const everywhere = host === undefined || host === '0.0.0.0' || host === '::';
  const { origin } = new URL(
    `${listen.https ? 'https' : 'http'}://${formatAddress({ host: everywhere ? 'localhost' : host, port })}`,
  );
  const guessed =
    everywhere && !config.publicUrl ? [`publicUrl is not set, so links and OAuth callbacks use ${origin}`] : [];
  return { ...config, listen, publicUrl: config.publicUrl ?? origin, warnings: [...config.warnings, ...guessed] };
}

import cluster from 'node:cluster';
import type { Invocation } from '../config/arguments.js';
import { loadAnyConfig } from '../config/choose.js';
import { formatAddress } from '../config/listen.js';
import type { Config } from '../config/schema.js';
import { Snapshot } from '../files/snapshot.js';
import { setCaDateRefusals } from '../settings/ca-dates.js';
import { createLog } from '../telemetry/log.js';
import { ConnectionLimits } from './connection-limits.js';
import { withPort } from './listeners.js';
import { type RunningConfig, runningConfig } from './site.js';
import { inheritedListen, startWorkers } from './workers.js';

export interface Running {
  readonly config: RunningConfig;
  /** @param gently Keep serving for `shutdown.delay`, and then let requests under way finish. */
  stop(gently: boolean): Promise<void>;
}

/** Starts Postern, in this process or in workers. Throws, with a message for the operator, if it cannot. */
export async function serve(invocation: Invocation): Promise<Running> {
  const files = new Snapshot();
  const caWarnings: string[] = [];
  setCaDateRefusals(cluster.isWorker ? 'none' : 'all', (warning) => caWarnings.push(warning));
  const loaded = await loadAnyConfig(invocation, files);
  const log = createLog(loaded.log);
  for (const warning of caWarnings) log.warn(warning);
  setCaDateRefusals('new-and-expired', (warning) => log.warn(warning));
  const listen = inheritedListen(invocation.env) ?? (await withPorts(loaded.listen));
  const config = runningConfig(loaded, listen);
  const startHere = async (): Promise<Running['stop']> =>
    (await import('./instance.js')).startInstance(loaded, config, { files, invocation }, log);
  if (cluster.isWorker) return { config, stop: await startHere() };

  for (const warning of config.warnings) log.warn(warning);
  const { workers } = config;
  if (listen.metrics) {
    const { openMetricsListener } = await import('./metrics-listener.js');
    // It has a count of its own, so that it still answers when the other listeners are full.
    await openMetricsListener(listen.metrics, workers > 1, new ConnectionLimits(config, log));
  }
  const stop = workers > 1 ? await startWorkers(workers, listen, log) : await startHere();
  const afterStop = config.sidecar ? undefined : (await import('./store-files.js')).reportStoreFiles(config, log);
  const addresses = Object.entries(listen).flatMap(([name, address]) =>
    address ? [[name, formatAddress(address)]] : [],
  );
  log.info({ url: config.publicUrl, listen: Object.fromEntries(addresses), workers }, 'listening');
  return {
    config,
    async stop(gently) {
      log.info('shutting down');
      await stop(gently);
      await afterStop?.();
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

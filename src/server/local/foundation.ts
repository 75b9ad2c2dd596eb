import { ConfigRevocations } from '../../authority/local/config-revocations.js';
import { Declarations } from '../../authority/local/declarations.js';
import { Groups } from '../../authority/local/groups.js';
import { openPolicy } from '../../authority/local/policy.js';
import { StoredSessionLimits } from '../../authority/local/stored-session-limits.js';
import { startTokenCleanup } from '../../authority/local/token-cleanup.js';
import { describeError } from '../../faults/fault.js';
import { cookieKey } from '../../keys/cookie-key.js';
import { Sealer } from '../../keys/sealer.js';
import { SigningKeys } from '../../keys/signing-keys.js';
import { openAccountTokens } from '../../projects/authenticator.js';
import { startControllers } from '../../projects/controllers.js';
import type { Resource } from '../../resources/kind.js';
import { describeLocation } from '../../store/location.js';
import { StoreMonitor } from '../../store/monitor.js';
import { openStore } from '../../store/open.js';
import { OverlayStore } from '../../store/overlay.js';
import type { Telemetry } from '../../telemetry/telemetry.js';
import type { AccessApi } from '../access-api.js';
import type { Foundation, RunningConfig } from '../site.js';
import { openAccess } from './access.js';
import type { Core } from './core.js';
import { namespacesInRules } from './namespaces.js';
import { buildSite } from './site.js';

const SWEEP_MS = 60_000;

/** The foundation of a Postern that is its own authority. */
export async function openLocal(first: RunningConfig, telemetry: Telemetry): Promise<Foundation> {
  const { log } = telemetry;
  const base = await openStore(first.store);
  if (base.revision === 0) log.info({ store: describeLocation(first.store) }, 'created a new store');
  const store = new OverlayStore(base);
  await store.declare(await objectsOf(first));
  let namespaces = namespacesInRules(first);
  let stopControllers = await startControllers(store, { log, namespaces });
  const sealer = new Sealer([]);
  const stopTokenCleanup = startTokenCleanup(store, log);
  const revocations = new ConfigRevocations(store, base, telemetry);
  const core: Core = {
    store,
    telemetry,
    policy: await openPolicy(store),
    groups: await Groups.open(store),
    accountTokens: await openAccountTokens(store),
    revocations,
    sealer,
    signingKeys: new SigningKeys(store, sealer),
    storedKey: await cookieKey(store),
  };
  const monitor = new StoreMonitor(store, log);
  const sweep = async (): Promise<void> => {
    if (monitor.down) return;
    await store.sweep().catch((error) => log.warn({ reason: describeError(error) }, 'could not sweep the store'));
  };
  const sweeper = setInterval(sweep, SWEEP_MS).unref();
  void sweep();
  let api: AccessApi | undefined;
  const sessionLimits = new StoredSessionLimits(store, log);

  async function applyToStore(config: RunningConfig): Promise<void> {
    await sessionLimits.change(config.session);
    if (config !== first) await store.declare(await objectsOf(config));
    if (String(namespacesInRules(config)) !== String(namespaces)) {
      const stopOld = stopControllers;
      stopControllers = await startControllers(store, { log, namespaces: namespacesInRules(config) });
      namespaces = namespacesInRules(config);
      await stopOld();
    }
  }

  return {
    async build(config) {
      const access = await openAccess(config, core);
      try {
        // All that the config itself can make fail comes first, so that such a failure changes nothing.
        let site = await buildSite(access);
        if (servesApi(config)) api ??= await (await import('../access-api.js')).AccessApi.open(core);
        const declarations = new Declarations(access.signIns.providers, config.objects);
        await revocations.prepare(declarations);

        await applyToStore(config);
        if (api && servesApi(config)) site = await api.mount(site, access);
        sealer.adopt([...config.session.cookieSecrets, core.storedKey], config.session.maxAge);
        revocations.adopt(declarations);
        return site;
      } catch (error) {
        await access.close();
        throw error;
      }
    },
    async revokeRemoved() {
      await Promise.all([sessionLimits.record(), revocations.settle()]);
    },
    endWatches: () => api?.endWatches(),
    get problem() {
      return monitor.problem;
    },
    onStoreReset: (reset) => store.subscribe({ change: () => undefined, reset }),
    async reloadKeys({ session }) {
      const replaced = core.storedKey;
      core.storedKey = await cookieKey(store);
      sealer.adopt([...session.cookieSecrets, core.storedKey], session.maxAge);
      sealer.forget(replaced);
      core.signingKeys.forget();
      await api?.reopenCa();
    },
    async close() {
      monitor.stop();
      clearInterval(sweeper);
      await Promise.all([revocations.close(), sessionLimits.close()]);
      await stopControllers();
      await stopTokenCleanup();
      await store.close();
    },
  };
}

function servesApi({ listen, upstreams }: RunningConfig): boolean {
  return listen.api !== undefined || upstreams.length === 0;
}

async function objectsOf(config: RunningConfig): Promise<readonly Resource[]> {
  return servesApi(config) ? (await import('../access-api.js')).withDefaultConstraints(config.objects) : config.objects;
}

import { setTimeout as sleep } from 'node:timers/promises';
import { Outage } from '../../faults/outage.js';
import { recordDeclaredSecrets } from '../../projects/secret-generations.js';
import type { Reader, Store } from '../../store/store.js';
import type { Telemetry } from '../../telemetry/telemetry.js';
import { ConfigAgreement } from './config-agreement.js';
import type { Declarations } from './declarations.js';
import { endOrphans } from './end-orphans.js';
import { findOrphans } from './orphans.js';
import { RetryingTask } from './retrying-task.js';

/** A search of the whole store for what the config lacks. */
interface Search {
  readonly cause: 'start' | 'reset';
  tries: number;
}

/** Several times as long as a change takes to reach the other processes. */
const OBJECTION_WAIT_MS = 2000;
/** After a failover, the other processes have to connect again before they can object. */
const WAIT_AFTER_RESET_MS = 6000;

/**
 * Deletes the sessions and tokens of whatever leaves the config, so that putting it back revives none. A request only
 * refuses them, because the config of its process may be older than that of the replica which issued them.
 *
 * A reload ends what it removes. A start cannot tell a removal from an addition that has not reached it yet, so it ends
 * what its config lacks only once no running process has another config. The same search follows a reset of the store,
 * since a restore may have brought back what was ended.
 */
export class ConfigRevocations {
  /** What this process serves now. */
  current?: Declarations;
  /** Versions that a reload has replaced, and whose orphans have yet to be ended. */
  private replaced: Declarations[] = [];
  private dueSearch?: Search = { cause: 'start', tries: 0 };
  private readonly agreement: ConfigAgreement;
  private readonly task: RetryingTask;
  private readonly unsubscribe: () => void;

  /** @param base The same store without the manifests. */
  constructor(
    private readonly store: Store,
    private readonly base: Reader,
    private readonly telemetry: Telemetry,
  ) {
    this.agreement = new ConfigAgreement(store, () => this.current?.digest, telemetry.log);
    this.task = new RetryingTask(() => this.work(), telemetry.log, 'could not end lapsed sign-ins');
    this.unsubscribe = store.subscribe({
      change: () => undefined,
      reset: () => {
        this.dueSearch = { cause: 'reset', tries: 0 };
      },
    });
  }

  /** Call this before a reload applies. Throws an `Outage` if `next` puts back what could not be ended yet. */
  async prepare(next: Declarations): Promise<void> {
    const { current } = this;
    if (!current || current.digest === next.digest) return;
    await this.settle();
    if (!this.replaced.some((earlier) => next.restores(earlier, current))) return;
    throw new Outage('the store', 'the sessions and tokens of an earlier removal have yet to be ended');
  }

  adopt(next: Declarations): void {
    if (this.current && this.current.digest !== next.digest) this.replaced.push(this.current);
    this.current = next;
  }

  /** Does what is due. It never throws: what cannot be finished now is tried again. */
  settle(): Promise<void> {
    return this.task.run();
  }

  async close(): Promise<void> {
    this.unsubscribe();
    this.task.stop();
    await this.agreement.close();
  }

  /** Returns whether nothing is left to do. */
  private async work(): Promise<boolean> {
    const { current, dueSearch } = this;
    if (!current) return false;
    if (this.replaced.length > 0) await this.finishReloads(current, [...this.replaced]);
    const isSearched = dueSearch && (await this.search(current, dueSearch));
    if (isSearched && this.dueSearch === dueSearch) this.dueSearch = undefined;
    return this.replaced.length === 0 && !this.dueSearch;
  }

  private async finishReloads(current: Declarations, replaced: Declarations[]): Promise<void> {
    // This also waits for the sign-ins that are being written, so the search finds them.
    await this.agreement.changeDigest(current.digest);
    if (replaced.some((earlier) => current.mayRevoke(earlier))) {
      await endOrphans(this.store, await findOrphans(this.base, current, replaced), this.telemetry);
    }
    await recordDeclaredSecrets(this.store, current.objects);
    this.replaced = this.replaced.slice(replaced.length);
  }

  /** Returns whether it is finished. */
  private async search(current: Declarations, search: Search): Promise<boolean> {
    const { agreement } = this;
    const isFirstTry = search.tries === 0;
    if (!isFirstTry && agreement.isSuperseded) return true;
    // To list every sign-in and token is too slow for each start.
    if (await agreement.isSearched(current.digest)) return true;
    if (!isFirstTry && !(await agreement.isWorthProposing(current.digest))) return false;
    const proposal = await agreement.propose(current.digest, isFirstTry && search.cause === 'start');
    search.tries++;
    await recordDeclaredSecrets(this.store, current.objects);

    if (isFirstTry && (await findOrphans(this.base, current)).length === 0) {
      // With nothing to end, there is no need to wait. The next try finds out whether anyone has objected.
      if (this.dueSearch === search) await agreement.markSearched(proposal);
      return false;
    }
    await sleep(search.cause === 'reset' ? WAIT_AFTER_RESET_MS : OBJECTION_WAIT_MS);
    if (!(await agreement.isAgreed(proposal))) {
      if (isFirstTry) this.telemetry.log.info('a replica has another config; its sessions are kept for now');
      return false;
    }
    const orphans = await findOrphans(this.base, current);
    if (this.current?.digest !== current.digest || this.dueSearch !== search) return false;
    await endOrphans(this.store, orphans, this.telemetry);
    await agreement.markSearched(proposal);
    return true;
  }
}

import { describeError } from '../../faults/fault.js';
import { Outage } from '../../faults/outage.js';
import { recordDeclaredSecrets } from '../../projects/secret-generations.js';
import type { Reader, Store } from '../../store/store.js';
import type { Telemetry } from '../../telemetry/telemetry.js';
import { ConfigAgreement } from './config-agreement.js';
import type { Declarations } from './declarations.js';
import { endOrphans } from './end-orphans.js';
import { findOrphans } from './orphans.js';

const RETRY_MS = 2000;

/**
 * Deletes the sessions and tokens of whatever leaves the config, so that putting it back revives none. A request only
 * refuses them, because the config of its process may be older than that of the replica which issued them.
 *
 * A reload ends what it removes. A start cannot tell a removal from an addition that has not reached it yet, so it ends
 * what its config lacks only once no running process has another config.
 */
export class ConfigRevocations {
  /** What this process serves now. */
  current?: Declarations;
  /** Versions that a reload has replaced, and whose orphans have yet to be ended. */
  private replaced: Declarations[] = [];
  private startCheck: 'due' | 'unconfirmed' | 'done' = 'due';
  private readonly agreement: ConfigAgreement;
  private queue = Promise.resolve();
  private timer?: NodeJS.Timeout;
  private closed = false;

  /** @param base The same store without the manifests. */
  constructor(
    private readonly store: Store,
    private readonly base: Reader,
    private readonly telemetry: Telemetry,
  ) {
    this.agreement = new ConfigAgreement(
      store,
      () => this.current?.digest,
      (error) => this.warn(error),
    );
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
    this.queue = this.queue.then(async () => {
      clearTimeout(this.timer);
      await this.work().catch((error) => this.warn(error));
      const isFinished = this.replaced.length === 0 && this.startCheck === 'done';
      if (!isFinished && !this.closed) this.timer = setTimeout(() => this.settle(), RETRY_MS).unref();
    });
    return this.queue;
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.timer);
    this.agreement.close();
  }

  private async work(): Promise<void> {
    const { current } = this;
    if (!current || this.closed) return;
    if (this.replaced.length > 0) await this.finishReloads(current, [...this.replaced]);
    if (this.startCheck === 'done') return;
    const isFinished = await this.finishStart(current, this.startCheck === 'due');
    this.startCheck = isFinished ? 'done' : 'unconfirmed';
  }

  private async finishReloads(current: Declarations, replaced: Declarations[]): Promise<void> {
    // The digest is out of date. This also waits for the sign-ins that are being written, so the search finds them.
    await this.agreement.objectIfDifferent();
    if (replaced.some((earlier) => current.mayRevoke(earlier))) {
      await endOrphans(this.store, await findOrphans(this.base, current, replaced), this.telemetry);
    }
    await recordDeclaredSecrets(this.store, current.objects);
    this.replaced = this.replaced.slice(replaced.length);
  }

  /** Returns whether it is finished. */
  private async finishStart(current: Declarations, isFirstTry: boolean): Promise<boolean> {
    const { agreement } = this;
    if (!isFirstTry && agreement.isSuperseded) return true;
    // To list every sign-in and token is too slow for each start.
    if (await agreement.isSearched(current.digest)) return true;
    const proposal = await agreement.propose(current.digest, isFirstTry);
    await recordDeclaredSecrets(this.store, current.objects);

    if (isFirstTry && (await findOrphans(this.base, current)).length === 0) {
      // With nothing to end, the start need not wait. The next try finds out whether anyone has objected.
      await agreement.markSearched(proposal);
      return false;
    }
    if (!(await agreement.isAgreed(proposal))) {
      if (isFirstTry) this.telemetry.log.info('a replica has another config; its sessions are kept for now');
      return false;
    }
    const orphans = await findOrphans(this.base, current);
    if (this.current?.digest !== current.digest) return false;
    await endOrphans(this.store, orphans, this.telemetry);
    await agreement.markSearched(proposal);
    return true;
  }

  private warn(error: unknown): void {
    const reason = describeError(error);
    this.telemetry.log.warn({ reason }, 'could not end lapsed sign-ins');
  }
}

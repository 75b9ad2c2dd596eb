import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { describeError } from '../faults/fault.js';
import { Outage } from '../faults/outage.js';

const RETRY_MS = 500;

/**
 * Builds the site anew, under the same config, after the store has been read again. A site holds more than the change
 * feed keeps in step: the CA, the cookie key, signed assertions. A restore may have changed any of them.
 */
export class SiteRebuilder {
  private rebuild: (() => Promise<void>) | undefined;
  private due = false;
  private running = false;
  private lastTurn: Promise<unknown> = Promise.resolve();

  constructor(private readonly log: Logger) {}

  /** A rebuild that was requested before the first site was up begins now. */
  start(rebuild: () => Promise<void>): void {
    this.rebuild = rebuild;
    void this.run();
  }

  request(): void {
    this.due = true;
    void this.run();
  }

  stop(): void {
    this.rebuild = undefined;
  }

  /** Keeps reloads and rebuilds apart, so that a rebuild cannot put back the config that a reload has replaced. */
  inTurn(work: () => Promise<void>): Promise<void> {
    const turn = this.lastTurn.then(work);
    this.lastTurn = turn.catch(() => undefined);
    return turn;
  }

  private async run(): Promise<void> {
    if (this.running) return;
    this.running = true;
    let lastReason = '';
    while (this.due && this.rebuild) {
      this.due = false;
      try {
        await this.inTurn(this.rebuild);
        this.log.warn('the store was restored, or changes were missed; dropped all caches and read it again');
      } catch (error) {
        this.due = true;
        const reason = describeError(error);
        // An outage of the store has its own line in the log.
        const isNews = !(error instanceof Outage) && reason !== lastReason;
        if (isNews) this.log.error({ reason }, 'cannot use the keys in the store; trying again');
        lastReason = reason;
        await sleep(RETRY_MS, undefined, { ref: false });
      }
    }
    this.running = false;
  }
}
